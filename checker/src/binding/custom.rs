//! A user's spec, together with the user's way of reading operations.

use super::traits::{Binding, Call, Rules};
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::Operation;

type Decode<'a, S> =
    dyn Fn(linpoint_histories::Operation<'_>) -> Result<Call<S>, String> + Sync + 'a;

pub(crate) struct Custom<'a, S: Spec> {
    pub(crate) spec: &'a S,
    pub(crate) decode: &'a Decode<'a, S>,
}

impl<S: Spec> Rules for Custom<'_, S> {}

impl<S: Spec> Binding for Custom<'_, S> {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<S>, String> {
        let (op, result) = (self.decode)(*operation)?;
        Ok((op, result.filter(|_| !operation.is_pending())))
    }
}

macro_rules! forward {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty;)*) => {
        $(fn $name(&self, $($arg: $type),*) -> $result {
            self.spec.$name($($arg),*)
        })*
    };
}

#[warn(clippy::missing_trait_methods)]
impl<S: Spec> Spec for Custom<'_, S> {
    type State = S::State;
    type Op = S::Op;
    type Ret = S::Ret;

    forward! {
        fn init() -> S::State;
        fn step(state: &mut S::State, op: &S::Op) -> S::Ret;
        fn blocks(state: &S::State, op: &S::Op) -> bool;
        fn choices(state: &S::State, op: &S::Op) -> usize;
        fn step_choice(state: &mut S::State, op: &S::Op, choice: usize) -> S::Ret;
        fn partition(op: &S::Op) -> Option<u64>;
        fn effect(op: &S::Op, result: Option<&S::Ret>) -> Effect;
        fn state_before(op: &S::Op, result: Option<&S::Ret>) -> Option<S::State>;
        fn state_after(op: &S::Op, result: Option<&S::Ret>) -> Option<S::State>;
        fn may_lead_to(state: &S::State, op: &S::Op, result: &S::Ret) -> bool;
        fn heap_bytes(state: &S::State) -> Option<usize>;
        fn describe_state(state: &S::State) -> String;
        fn describe_result(result: &S::Ret) -> String;
    }
}
