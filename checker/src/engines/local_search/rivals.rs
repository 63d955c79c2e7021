//! Whether a collection's members come out in turn.
//!
//! A *sight* is a removal or a peek of one member. Its *rivals* are the other members that are
//! inside then and come out sooner. A legal order has none.

use std::collections::BTreeSet;

use crate::binding::commands::{CommandId, Commands, HandlingId, MemberId, Pick};
use crate::types::id::{IdVec, Maybe};

/// The place of a command that is not in the order. It is after all that are.
pub(super) const OUT: u32 = u32::MAX;

pub(super) type Places = IdVec<CommandId, u32>;

/// Where a handling is: by its command's place, and then by its turn in a batch.
#[derive(Copy, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Spot(u64);

impl Spot {
    const OUT: Spot = Spot((2 * OUT as u64) << 31);
    const NOWHERE: Spot = Spot(u64::MAX);

    /// Commands have the odd half-places, so that a move can be tried between two.
    #[inline]
    fn new(half_place: u64, handling: HandlingId) -> Spot {
        Spot(half_place << 31 | handling.index() as u64)
    }
}

pub(super) struct Rivals<'a> {
    commands: &'a Commands<'a>,
    /// How many each sight in the order has.
    pub(super) counts: IdVec<HandlingId, u32>,
    /// What removes each member, whether or not that is in the order.
    removals: IdVec<MemberId, Maybe<HandlingId>>,
    sights: IdVec<MemberId, Vec<HandlingId>>,
    /// For each pick, the members that are inside at the end of the order, by their best rank.
    inside: Vec<(Pick, BTreeSet<(i64, MemberId)>)>,
}

impl<'a> Rivals<'a> {
    pub(super) fn new(commands: &'a Commands<'a>) -> Self {
        let mut sights = IdVec::from(vec![Vec::new(); commands.members.len()]);
        for (id, handling) in commands.handlings.with_ids() {
            if matches!(handling.pick, Some(Pick::Oldest | Pick::Newest)) {
                sights[handling.member].push(id);
            }
        }
        let picks = commands.ranked_picks().into_iter();
        Rivals {
            commands,
            counts: vec![0; commands.handlings.len()].into(),
            removals: commands.members.iter().map(|it| it.removal).collect(),
            sights,
            inside: picks.map(|pick| (pick, BTreeSet::new())).collect(),
        }
    }

    /// False if any member may come out next.
    #[inline]
    pub(super) fn can_exist(&self) -> bool {
        !self.inside.is_empty()
    }

    pub(super) fn removal(&self, member: MemberId) -> Maybe<HandlingId> {
        self.removals[member]
    }

    pub(super) fn is_removed(&self, places: &Places, member: MemberId) -> bool {
        self.spot(places, self.removals[member]) < Spot::OUT
    }

    /// For a command that has just been put at the end, or taken from there.
    pub(super) fn update(&mut self, places: &Places, command: CommandId) {
        let (commands, handlings) = (self.commands, self.commands.commands[command].handlings());
        for id in handlings.clone() {
            let member = commands.handlings[id].member;
            if commands.handlings[id].removes {
                self.removals[member] = id.into();
            }
            let is_inserted = self.spot(places, commands.members[member].insertion) < Spot::OUT;
            let is_inside = is_inserted && !self.is_removed(places, member);
            for (pick, inside) in &mut self.inside {
                match commands.rank(member, *pick) {
                    Some(rank) if is_inside => inside.insert((rank.best, member)),
                    Some(rank) => inside.remove(&(rank.best, member)),
                    None => false,
                };
            }
        }
        for sight in handlings.filter(|_| places[command] != OUT) {
            // Those that a batch takes next are inside too.
            let batch = commands.commands[command]
                .handlings()
                .filter(|&it| it > sight);
            let others = self
                .may_be_rivals(places, sight)
                .chain(batch.map(|it| commands.handlings[it].member));
            self.counts[sight] = others
                .filter(|&it| self.is_rival(places, sight, it))
                .count() as u32;
        }
    }

    /// Of the members that are inside at the end, those that may come out before the one seen.
    pub(super) fn may_be_rivals(
        &self,
        places: &Places,
        sight: HandlingId,
    ) -> impl Iterator<Item = MemberId> {
        let handling = self.commands.handlings[sight];
        let insertion = self.commands.members[handling.member].insertion;
        // A member that is not in the order counts as the newest of all.
        let is_inserted = self.spot(places, insertion) < Spot::OUT;
        let sets = self
            .inside
            .iter()
            .filter(move |it| Some(it.0) == handling.pick);
        sets.flat_map(move |(pick, inside)| {
            let rank = self.commands.rank(handling.member, *pick);
            let rank = rank.filter(|_| is_inserted || *pick != Pick::Oldest);
            let worst = rank.map_or(i64::MAX, |rank| rank.worst);
            inside
                .iter()
                .take_while(move |it| it.0 <= worst)
                .map(|it| it.1)
        })
    }

    #[inline]
    fn spot(&self, places: &Places, handling: Maybe<HandlingId>) -> Spot {
        handling.get().map_or(Spot::NOWHERE, |id| {
            Spot::new(
                2 * u64::from(places[self.commands.handlings[id].command]) + 1,
                id,
            )
        })
    }

    #[inline]
    pub(super) fn is_rival(&self, places: &Places, sight: HandlingId, other: MemberId) -> bool {
        self.is_rival_at(sight, other, |it| self.spot(places, it))
    }

    #[inline]
    fn is_rival_at(
        &self,
        sight: HandlingId,
        other: MemberId,
        spot: impl Fn(Maybe<HandlingId>) -> Spot,
    ) -> bool {
        let (handling, members) = (self.commands.handlings[sight], &self.commands.members);
        let (now, inserted) = (spot(sight.into()), spot(members[other].insertion));
        other != handling.member
            && inserted < now
            && now < spot(self.removals[other])
            && now < Spot::OUT
            && match handling.pick {
                Some(Pick::Oldest) => inserted < spot(members[handling.member].insertion),
                Some(Pick::Newest) => inserted > spot(members[handling.member].insertion),
                Some(Pick::Greatest) => members[other].priority > members[handling.member].priority,
                Some(Pick::Any) | None => false,
            }
    }

    /// Reports each sight that gains or loses a rival when `moved` goes from just before `passed`
    /// to just after it.
    #[inline]
    pub(super) fn pass(
        &self,
        places: &Places,
        [moved, passed]: [CommandId; 2],
        mut report: impl FnMut(HandlingId, i32),
    ) {
        let commands = self.commands;
        let place = 2 * u64::from(places[passed]);
        let mut compare = |sight: HandlingId, other: MemberId| {
            let [before, after] = [place, place + 2].map(|there| {
                self.is_rival_at(sight, other, |it| match it.get() {
                    Some(id) if commands.handlings[id].command == moved => Spot::new(there, id),
                    _ => self.spot(places, it),
                })
            });
            if before != after {
                report(sight, i32::from(after) - i32::from(before));
            }
        };
        for ours in commands.commands[moved].handlings() {
            for theirs in commands.commands[passed].handlings() {
                for (a, b) in [(ours, theirs), (theirs, ours)] {
                    let (first, second) = (commands.handlings[a], commands.handlings[b]);
                    match (first.pick, second.pick) {
                        // Two insertions that swap change which member is the older.
                        (None, None) => (self.sights[first.member].iter())
                            .for_each(|&it| compare(it, second.member)),
                        (Some(_), None) => compare(a, second.member),
                        (Some(_), Some(_)) if second.removes => compare(a, second.member),
                        _ => {}
                    }
                }
            }
        }
    }
}
