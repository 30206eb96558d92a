//! A minimum-cost edge cover of a bipartite graph, by reduction to a maximum-weight matching.

/// The cheapest way to cover one node: by an edge, or alone.
#[derive(Clone, Copy)]
struct Cheapest {
    cost: f32,
    edge: Option<(usize, usize)>,
}

/// Chooses among `edges`, given as (left, right, cost). A node may instead be covered alone at `alone`, which
/// stands for its edge to the insertion or deletion node. The matching comes first in the result, then the
/// extra edges that cover a node for less than `alone`, each of which costs `extra` more.
pub(super) fn min_cost_cover(
    left_count: usize,
    right_count: usize,
    edges: &[(usize, usize, f32)],
    alone: f32,
    extra: f32,
) -> Vec<(usize, usize)> {
    let mut of_left = vec![Cheapest { cost: alone, edge: None }; left_count];
    let mut of_right = vec![Cheapest { cost: alone, edge: None }; right_count];
    for &(left, right, cost) in edges {
        for best in [&mut of_left[left], &mut of_right[right]] {
            if cost + extra < best.cost {
                *best = Cheapest { cost: cost + extra, edge: Some((left, right)) };
            }
        }
    }
    let size = left_count.max(right_count);
    let mut loss = vec![0.0f32; size * size];
    for &(left, right, cost) in edges {
        loss[left * size + right] = (cost - of_left[left].cost - of_right[right].cost).min(0.0);
    }
    let mut cover = Vec::new();
    for (right, left) in assign(size, &loss).into_iter().enumerate() {
        if loss[left * size + right] < 0.0 {
            cover.push((left, right));
            of_left[left].edge = None;
            of_right[right].edge = None;
        }
    }
    cover.extend(of_left.iter().chain(&of_right).filter_map(|best| best.edge));
    cover
}

/// The Hungarian method: for each column of a square matrix, its row in a cheapest assignment.
fn assign(size: usize, cost: &[f32]) -> Vec<usize> {
    const FREE: usize = usize::MAX;
    let mut row_price = vec![0.0f32; size];
    let mut column_price = vec![0.0f32; size + 1];
    // The extra column is where each search for an augmenting path starts.
    let mut row_of = vec![FREE; size + 1];
    for row in 0..size {
        row_of[size] = row;
        let mut slack = vec![f32::MAX; size];
        let mut came_from = vec![size; size];
        let mut reached = vec![false; size + 1];
        let mut column = size;
        while row_of[column] != FREE {
            reached[column] = true;
            let from = row_of[column];
            let mut step = f32::MAX;
            let mut nearest = size;
            for other in (0..size).filter(|&other| !reached[other]) {
                let reduced = cost[from * size + other] - row_price[from] - column_price[other];
                if reduced < slack[other] {
                    slack[other] = reduced;
                    came_from[other] = column;
                }
                if slack[other] < step {
                    step = slack[other];
                    nearest = other;
                }
            }
            for other in 0..=size {
                if reached[other] {
                    row_price[row_of[other]] += step;
                    column_price[other] -= step;
                } else {
                    slack[other] -= step;
                }
            }
            column = nearest;
        }
        while column != size {
            row_of[column] = row_of[came_from[column]];
            column = came_from[column];
        }
    }
    row_of.truncate(size);
    row_of
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cheapest_by_trial(size: usize, cost: &[f32], row: usize, used: u32) -> f32 {
        if row == size {
            return 0.0;
        }
        let free = (0..size).filter(|column| used & 1 << column == 0);
        free.map(|column| cost[row * size + column] + cheapest_by_trial(size, cost, row + 1, used | 1 << column))
            .fold(f32::MAX, f32::min)
    }

    #[test]
    fn the_assignment_is_the_cheapest() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let size = random.usize(1..6);
            let cost: Vec<f32> = (0..size * size).map(|_| -f32::from(random.u8(..9))).collect();
            let total: f32 =
                assign(size, &cost).iter().enumerate().map(|(column, row)| cost[row * size + column]).sum();
            assert_eq!(total, cheapest_by_trial(size, &cost, 0, 0));
        }
    }
}
