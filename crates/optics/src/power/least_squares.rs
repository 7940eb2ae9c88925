//! Linear least squares in a few unknowns.

/// Keeps the equations solvable when a column is all zero or repeats another.
const RIDGE: f64 = 1e-9;

/// One equation: the columns, each times its coefficient, should add up to `value`.
#[derive(Clone, Copy)]
pub struct Row<const N: usize> {
    pub columns: [f64; N],
    pub value: f64,
}

impl<const N: usize> Row<N> {
    pub fn residual(&self, coefficients: &[f64; N]) -> f64 {
        self.value - self.columns.iter().zip(coefficients).map(|(column, factor)| column * factor).sum::<f64>()
    }

    /// This row less a share of another.
    pub fn less(&self, share: f64, other: &Self) -> Self {
        Self {
            columns: std::array::from_fn(|index| self.columns[index] - share * other.columns[index]),
            value: self.value - share * other.value,
        }
    }
}

/// The coefficients with the least sum of squared residuals.
pub fn solve<'a, const N: usize>(rows: impl IntoIterator<Item = &'a Row<N>>) -> [f64; N] {
    let mut normal: [Row<N>; N] = std::array::from_fn(|diagonal| Row {
        columns: std::array::from_fn(|index| if index == diagonal { RIDGE } else { 0.0 }),
        value: 0.0,
    });
    for row in rows {
        for (equation, column) in normal.iter_mut().zip(row.columns) {
            *equation = equation.less(-column, row);
        }
    }
    // Gauss-Jordan elimination. The normal equations are positive definite, so it needs no pivoting.
    for index in 0..N {
        let pivot = normal[index];
        for (_, equation) in normal.iter_mut().enumerate().filter(|&(other, _)| other != index) {
            *equation = equation.less(equation.columns[index] / pivot.columns[index], &pivot);
        }
    }
    std::array::from_fn(|index| normal[index].value / normal[index].columns[index])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_line_and_gives_an_empty_column_nothing() {
        let rows = [(0.0, 1.1), (1.0, 2.9), (2.0, 4.9), (3.0, 7.1)];
        let found = solve(&rows.map(|(x, value)| Row { columns: [1.0, 0.0, x], value }));
        assert!(found.iter().zip([1.0, 0.0, 2.0]).all(|(found, truth)| (found - truth).abs() < 1e-6), "{found:?}");
    }
}
