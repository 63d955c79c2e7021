//! First in, first out, for any number of producers and consumers.

mod herlihy_wing;
mod ms;
mod ring;
mod segment;
mod slot;

pub use herlihy_wing::HerlihyWingQueue;
pub use ms::MsQueue;
pub use ring::RingQueue;
pub use segment::SegmentQueue;
