//! Elimination on the quotient graph, in which the clique that a pivot leaves is one node.
//!
//! A node is first a variable, whose list holds its cliques and then its other neighbors. Once it
//! is the pivot it is a clique, whose list holds its variables.

use std::ops::Range;

use super::buckets::{Buckets, WHAT};
use super::forest::{Forest, Member};
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::memory;

/// The mark of a clique that lies within a later one.
const ABSORBED: u32 = 0;

/// Marks start over beyond this, which leaves room to add any weight. Unit tests get there sooner.
const LAST_MARK: u32 = if cfg!(test) { 1000 } else { i32::MAX as u32 };

#[derive(Clone, Copy, Default)]
struct Node {
    start: usize,
    len: u32,
    /// The number of cliques at the head of a variable's list.
    cliques: u32,
    /// The next variable whose list has the same hash.
    twin: u32,
}

/// What the inner loops read of a node. It is kept apart and small, since they wait on the cache.
#[derive(Clone, Copy)]
struct Tag {
    /// For a variable, a bound on the weight of its neighbors. For a clique, that of its variables.
    degree: u32,
    /// In a step, a clique's mark exceeds [`Graph::mark`] by its weight outside the new clique.
    mark: u32,
}

impl Node {
    fn span(&self) -> Range<usize> {
        self.start..self.start + self.len as usize
    }

    fn clique_span(&self) -> Range<usize> {
        self.start..self.start + self.cliques as usize
    }
}

pub(super) struct Graph {
    /// The unknowns, and then any cliques that there were from the start.
    nodes: Vec<Node>,
    tags: Vec<Tag>,
    lists: Vec<u32>,
    /// The number of unknowns that a variable stands for, negated while it is in the new clique.
    weights: Vec<i32>,
    members: Vec<Member>,
    by_degree: Buckets,
    /// The first variable of the new clique with each hash, and the hashes that have one.
    by_hash: Vec<u32>,
    hashes: Vec<u32>,
    /// The variables of the new clique.
    clique: Vec<u32>,
    mark: u32,
    /// The greatest weight of a clique so far.
    heaviest: u32,
    /// The weight of the variables that are left.
    remaining: u32,
}

/// Building it: the variables in turn, and then any cliques.
impl Graph {
    /// For variables that stand for so many unknowns each, and lists of this many `entries` in all.
    pub(super) fn with_room(sizes: &[u32], cliques: usize, entries: usize) -> Result<Self> {
        let n = sizes.len();
        let mut graph = Self {
            nodes: Vec::new(),
            tags: memory::filled(
                n + cliques,
                Tag {
                    degree: 0,
                    mark: ABSORBED + 1,
                },
                WHAT,
            )?,
            lists: Vec::new(),
            weights: memory::filled(n, 1, WHAT)?,
            members: memory::filled(n, Member::LONE, WHAT)?,
            by_degree: Buckets::new(n, sizes.iter().sum::<u32>() as usize)?,
            by_hash: memory::filled(n.next_power_of_two(), NONE, WHAT)?,
            hashes: Vec::new(),
            clique: Vec::new(),
            mark: ABSORBED + 2,
            heaviest: 0,
            remaining: 0,
        };
        for (k, &size) in sizes.iter().enumerate() {
            (graph.weights[k], graph.members[k].pivots) = (size as i32, size);
        }
        memory::reserve(&mut graph.nodes, n + cliques, WHAT)?;
        memory::reserve(&mut graph.lists, entries + entries / 2 + 2 * n, WHAT)?;
        memory::reserve(&mut graph.hashes, n, WHAT)?;
        memory::reserve(&mut graph.clique, n, WHAT)?;
        Ok(graph)
    }

    /// `degree` is the weight of its neighbors.
    pub(super) fn add_variable(&mut self, neighbors: impl Iterator<Item = u32>, degree: u32) {
        self.add_node(neighbors);
        self.enlist(degree);
    }

    /// `degree` bounds the number of its neighbors, all of which it has through `cliques`.
    pub(super) fn add_variable_in(&mut self, cliques: impl Iterator<Item = u32>, degree: u32) {
        let node = self.add_node(cliques);
        node.cliques = node.len;
        self.enlist(degree);
    }

    /// It has so many neighbors that it comes last, and would only slow down the rest.
    pub(super) fn add_dense_variable(&mut self) {
        let unknown = self.nodes.len();
        let member = &mut self.members[unknown];
        (self.weights[unknown], member.height) = (0, std::mem::take(&mut member.pivots));
        self.add_node(std::iter::empty());
    }

    pub(super) fn add_clique(&mut self, variables: impl Iterator<Item = u32>) {
        let weight = self.add_node(variables).len;
        self.tags[self.nodes.len() - 1].degree = weight;
        self.heaviest = self.heaviest.max(weight);
    }

    fn add_node(&mut self, list: impl Iterator<Item = u32>) -> &mut Node {
        let (index, start) = (self.nodes.len(), self.lists.len());
        self.lists.extend(list);
        let len = (self.lists.len() - start) as u32;
        self.nodes.push(Node {
            start,
            len,
            ..Node::default()
        });
        &mut self.nodes[index]
    }

    fn enlist(&mut self, degree: u32) {
        let unknown = self.nodes.len() - 1;
        self.tags[unknown].degree = degree;
        if degree > 0 {
            self.by_degree.insert(unknown as u32, degree);
            self.remaining += self.members[unknown].pivots;
        }
    }
}

/// The elimination.
impl Graph {
    pub(super) fn eliminate(mut self, crew: Crew) -> Result<Forest, Fault> {
        let mut pace = crew.pace();
        while let Some(pivot) = self.by_degree.pop_least() {
            self.form_clique(pivot);
            let work = self.weigh_other_cliques();
            self.update_lists(pivot);
            self.pass_marks(self.heaviest + 1);
            self.merge_twins();
            self.close_clique(pivot)?;
            pace.spend(100 + work)?;
        }
        Ok(Forest(self.members))
    }

    /// Makes stale every mark that exceeds the current one by less than `lead`.
    fn pass_marks(&mut self, lead: u32) {
        self.mark += lead;
        if self.mark > LAST_MARK {
            (self.tags.iter_mut()).for_each(|tag| tag.mark = tag.mark.min(ABSORBED + 1));
            self.mark = ABSORBED + 2;
        }
    }

    /// Collects the pivot's neighbors, and absorbs the cliques through which it had them.
    fn form_clique(&mut self, pivot: u32) {
        let node = self.nodes[pivot as usize];
        self.members[pivot as usize].pivots =
            std::mem::take(&mut self.weights[pivot as usize]) as u32;
        self.clique.clear();
        for place in node.clique_span() {
            let clique = self.lists[place];
            self.gather(self.nodes[clique as usize].span());
            self.tags[clique as usize].mark = ABSORBED;
            absorb(&mut self.nodes, &mut self.members, clique, pivot);
        }
        self.gather(node.clique_span().end..node.span().end);
    }

    #[inline]
    fn gather(&mut self, span: Range<usize>) {
        for &variable in &self.lists[span] {
            let weight = &mut self.weights[variable as usize];
            if *weight > 0 {
                *weight = -*weight;
                self.clique.push(variable);
                self.by_degree
                    .remove(variable, self.tags[variable as usize].degree);
            }
        }
    }

    /// Marks each clique that meets the new one. Returns the length of the lists of this step.
    fn weigh_other_cliques(&mut self) -> usize {
        let mut work = 0;
        for &variable in &self.clique {
            let node = self.nodes[variable as usize];
            let weight = self.weights[variable as usize].unsigned_abs();
            for &clique in &self.lists[node.clique_span()] {
                let Tag { mark, degree } = &mut self.tags[clique as usize];
                if *mark >= self.mark {
                    *mark -= weight;
                } else if *mark != ABSORBED {
                    *mark = self.mark + *degree - weight;
                }
            }
            work += node.len as usize;
        }
        work
    }

    /// Drops from each variable's list what the new clique covers, and bounds the weight of its
    /// neighbors outside that.
    fn update_lists(&mut self, pivot: u32) {
        for index in 0..self.clique.len() {
            let variable = self.clique[index];
            let node = self.nodes[variable as usize];
            let list = &mut self.lists[node.span()];
            let (mut end, mut outside, mut hash) = (0, 0, 0_u32);
            for place in 0..node.cliques as usize {
                let clique = list[place];
                let mark = &mut self.tags[clique as usize].mark;
                if *mark > self.mark {
                    outside += u64::from(*mark - self.mark);
                    hash = hash.wrapping_add(clique);
                    list[end] = clique;
                    end += 1;
                } else if *mark != ABSORBED {
                    *mark = ABSORBED;
                    absorb(&mut self.nodes, &mut self.members, clique, pivot);
                }
            }
            let cliques_end = end;
            for place in node.cliques as usize..list.len() {
                let neighbor = list[place];
                let weight = self.weights[neighbor as usize];
                if weight > 0 {
                    outside += weight as u64;
                    hash = hash.wrapping_add(neighbor);
                    list[end] = neighbor;
                    end += 1;
                }
            }
            if end == 0 {
                // It has no neighbor but the pivot's, so it goes with the pivot at no cost in fill.
                self.members[pivot as usize].pivots += self.retire(variable, pivot).unsigned_abs();
                continue;
            }
            // The new clique goes first. There is room, as the pivot or one of its cliques has left.
            list[end] = list[cliques_end];
            list[cliques_end] = list[0];
            list[0] = pivot;
            let hash = hash as usize & (self.by_hash.len() - 1);
            let twin = std::mem::replace(&mut self.by_hash[hash], variable);
            self.hashes.extend((twin == NONE).then_some(hash as u32));
            let degree = &mut self.tags[variable as usize].degree;
            *degree = outside.min(u64::from(*degree)) as u32;
            self.nodes[variable as usize] = Node {
                len: end as u32 + 1,
                cliques: cliques_end as u32 + 1,
                twin,
                ..node
            };
        }
    }

    /// Leaves it to `heir` to stand for a variable, and returns that one's weight.
    fn retire(&mut self, variable: u32, heir: u32) -> i32 {
        self.nodes[variable as usize].len = 0;
        self.members[variable as usize] = Member {
            parent: heir,
            pivots: 0,
            height: 0,
        };
        std::mem::take(&mut self.weights[variable as usize])
    }

    /// Variables with the same list stay alike to the end, so one stands for all.
    fn merge_twins(&mut self) {
        while let Some(hash) = self.hashes.pop() {
            let mut first = std::mem::replace(&mut self.by_hash[hash as usize], NONE);
            while self
                .nodes
                .get(first as usize)
                .is_some_and(|node| node.twin != NONE)
            {
                self.merge_into(first);
                self.pass_marks(1);
                first = self.nodes[first as usize].twin;
            }
        }
    }

    fn merge_into(&mut self, first: u32) {
        let model = self.nodes[first as usize];
        for &neighbor in &self.lists[model.span()] {
            self.tags[neighbor as usize].mark = self.mark;
        }
        let (mut kept, mut other) = (first, model.twin);
        while let Some(&node) = self.nodes.get(other as usize) {
            let is_marked = |&neighbor: &u32| self.tags[neighbor as usize].mark == self.mark;
            if (node.len, node.cliques) == (model.len, model.cliques)
                && self.lists[node.span()].iter().all(is_marked)
            {
                self.weights[first as usize] += self.retire(other, first);
                self.nodes[kept as usize].twin = node.twin;
            } else {
                kept = other;
            }
            other = node.twin;
        }
    }

    /// Gives the variables that are left in the new clique their degrees, and stores it.
    fn close_clique(&mut self, pivot: u32) -> Result<()> {
        self.clique
            .retain(|&variable| self.weights[variable as usize] != 0);
        let weights = self
            .clique
            .iter()
            .map(|&variable| self.weights[variable as usize]);
        let height: u32 = weights.map(i32::unsigned_abs).sum();
        self.members[pivot as usize].height = height;
        self.remaining -= self.members[pivot as usize].pivots;
        for &variable in &self.clique {
            let weight = &mut self.weights[variable as usize];
            *weight = -*weight;
            let degree = &mut self.tags[variable as usize].degree;
            *degree = (*degree + height).min(self.remaining) - *weight as u32;
            self.by_degree.insert(variable, *degree);
        }
        self.nodes[pivot as usize].len = 0;
        if self.lists.len() + self.clique.len() > self.lists.capacity() {
            self.compact()?;
        }
        let node = &mut self.nodes[pivot as usize];
        (node.start, node.len) = (self.lists.len(), self.clique.len() as u32);
        self.tags[pivot as usize].degree = height;
        self.heaviest = self.heaviest.max(height);
        self.lists.extend_from_slice(&self.clique);
        Ok(())
    }

    /// The lists in use never take more room than they did at the start.
    #[cold]
    fn compact(&mut self) -> Result<()> {
        let mut lists = Vec::new();
        memory::reserve(&mut lists, self.lists.capacity(), WHAT)?;
        for node in &mut self.nodes {
            let list = &self.lists[node.span()];
            node.start = lists.len();
            lists.extend_from_slice(list);
        }
        self.lists = lists;
        Ok(())
    }
}

/// Frees the list of a clique that lies within the pivot's, and makes it the pivot's child.
#[inline]
fn absorb(nodes: &mut [Node], members: &mut [Member], clique: u32, pivot: u32) {
    nodes[clique as usize].len = 0;
    if let Some(member) = members.get_mut(clique as usize) {
        member.parent = pivot;
    }
}
