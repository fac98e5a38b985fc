//! A priority queue in which any item's rank can be changed.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;

/// The least rank is first.
pub(super) struct Ranking<Item, Rank> {
    ranks: HashMap<Item, Rank>,
    order: BTreeSet<(Rank, Item)>,
}

impl<Item, Rank> Default for Ranking<Item, Rank> {
    fn default() -> Self {
        Self { ranks: HashMap::new(), order: BTreeSet::new() }
    }
}

impl<Item: Copy + Ord + Hash, Rank: Copy + Ord> Ranking<Item, Rank> {
    /// `None` takes the item out. Gives the rank that it had.
    pub fn set(&mut self, item: Item, rank: Option<Rank>) -> Option<Rank> {
        let before = match rank {
            Some(rank) => self.ranks.insert(item, rank),
            None => self.ranks.remove(&item),
        };
        before.inspect(|&before| _ = self.order.remove(&(before, item)));
        self.order.extend(rank.map(|rank| (rank, item)));
        before
    }

    pub fn items(&self) -> impl Iterator<Item = Item> {
        self.order.iter().map(|&(_, item)| item)
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn first(&self) -> Option<(Rank, Item)> {
        self.order.first().copied()
    }
}
