//! Decides whether a history is linearizable or sequentially consistent.
