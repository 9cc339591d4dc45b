//! Without the `cluster` feature there is no link to be had, so nothing need be able to cross one.

pub(crate) trait Message {}

impl<T> Message for T {}

pub(crate) enum Link {}

impl Link {
    pub fn workers(&self) -> usize {
        match *self {}
    }

    pub fn send<T>(&self, _: usize, _: &T) {
        match *self {}
    }

    pub fn receive<T>(&self, _: usize) -> T {
        match *self {}
    }
}
