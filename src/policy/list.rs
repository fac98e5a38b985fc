//! A first-in, first-out list of ids, from which any can be taken in O(1).

use super::Id;

const NONE: Id = Id::MAX;

/// An id's neighbours. They are kept with whatever the id names, so a list allocates nothing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Links {
    previous: Id,
    next: Id,
}

/// Where the links are kept.
pub(crate) trait Nodes {
    fn links(&mut self, id: Id) -> &mut Links;
}

#[derive(Clone)]
pub(crate) struct List {
    first: Id,
    last: Id,
    len: usize,
}

impl Default for List {
    fn default() -> Self {
        Self { first: NONE, last: NONE, len: 0 }
    }
}

impl List {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn first(&self) -> Option<Id> {
        (self.len > 0).then_some(self.first)
    }

    #[inline]
    pub fn last(&self) -> Option<Id> {
        (self.len > 0).then_some(self.last)
    }

    #[inline(always)]
    pub fn push(&mut self, id: Id, nodes: &mut impl Nodes) {
        *nodes.links(id) = Links { previous: self.last, next: NONE };
        match self.last() {
            Some(last) => nodes.links(last).next = id,
            None => self.first = id,
        }
        self.last = id;
        self.len += 1;
    }

    /// The first id's `previous` is never read, so taking the first touches no other node.
    #[inline(always)]
    pub fn remove(&mut self, id: Id, nodes: &mut impl Nodes) {
        let Links { previous, next } = *nodes.links(id);
        self.len -= 1;
        if id == self.first {
            self.first = next;
            return;
        }
        nodes.links(previous).next = next;
        match next {
            NONE => self.last = previous,
            next => nodes.links(next).previous = previous,
        }
    }
}
