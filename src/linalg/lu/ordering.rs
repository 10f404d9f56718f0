//! The choice of an elimination order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::graph::{Graph, Lists, inverse};
use super::tree::EliminationTree;
use crate::linalg::Pattern;

/// Orders the nodes for little fill. `is_zero` tells whether the block at a place of the pattern vanishes.
pub(super) fn order(graph: &Graph, pattern: &Pattern, is_zero: &dyn Fn(usize) -> bool) -> EliminationTree {
    let tree_of = |order| EliminationTree::new(graph, &postpone_constraints(order, graph, pattern, is_zero));
    tree_of(minimum_degree(&graph.neighbours))
}

/// The approximate minimum degree order.
pub(super) fn minimum_degree(neighbours: &Lists) -> Vec<u32> {
    let count = neighbours.len();
    // faer counts in signed integers and wants room for more than twice the edges.
    if neighbours.items.len() + count < 1 << 29 {
        let starts: Vec<u32> = neighbours.starts.iter().map(|&start| start as u32).collect();
        amd_order(&starts, &neighbours.items)
    } else {
        let items: Vec<usize> = neighbours.items.iter().map(|&item| item as usize).collect();
        amd_order(&neighbours.starts, &items).into_iter().map(|node| node as u32).collect()
    }
}

fn amd_order<I: faer::Index>(starts: &[I], items: &[I]) -> Vec<I> {
    let count = starts.len() - 1;
    let (mut order, mut ranks) = (vec![I::truncate(0); count], vec![I::truncate(0); count]);
    let matrix = SymbolicSparseColMatRef::new_unsorted_checked(count, count, starts, None, items);
    let mut scratch = MemBuffer::new(amd::order_maybe_unsorted_scratch::<I>(count, items.len()));
    amd::order_maybe_unsorted(&mut order, &mut ranks, matrix, amd::Control::default(), MemStack::new(&mut scratch))
        .expect("the index type is wide enough");
    order
}

/// Moves each node with a zero diagonal behind a neighbour of its own, whose elimination fills that diagonal.
fn postpone_constraints(
    mut order: Vec<u32>,
    graph: &Graph,
    pattern: &Pattern,
    is_zero: &dyn Fn(usize) -> bool,
) -> Vec<u32> {
    let has_zero_diagonal = |&row: &u32| is_zero(pattern.row(row as usize).start);
    let is_constraint: Vec<bool> =
        (0..graph.len()).map(|node| graph.members[node].iter().all(has_zero_diagonal)).collect();
    if !is_constraint.contains(&true) {
        return order;
    }
    let mut ranks = inverse(&order);
    let mut taken = vec![false; graph.len()];
    for node in order.iter().map(|&node| node as usize).filter(|&node| is_constraint[node]) {
        let partners = pattern
            .row(graph.members[node][0] as usize)
            .filter(|&place| !is_zero(place))
            .map(|place| graph.node_of[pattern.columns[place] as usize] as usize)
            .filter(|&other| !is_constraint[other]);
        let free = partners.clone().filter(|&other| !taken[other]).min_by_key(|&other| ranks[other]);
        if let Some(partner) = free.or_else(|| partners.max_by_key(|&other| ranks[other])) {
            taken[partner] = true;
            ranks[node] = ranks[node].max(ranks[partner]);
        }
    }
    order.sort_by_key(|&node| (ranks[node as usize], is_constraint[node as usize]));
    order
}
