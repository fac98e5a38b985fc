//! Values from an independent solver.

use timeshare::model::Model;

use crate::support::{MS, REFERENCE, assert_close, reference};

#[test]
fn every_reference_value_is_matched() {
    let table = std::fs::read_to_string(format!("{REFERENCE}/expected.csv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|row| row.split(',').collect()).collect();
    assert!(rows.len() > 100);
    for rows in rows.chunk_by(|a, b| a[0] == b[0]) {
        let scenario = reference(rows[0][0]);
        let model = Model::new(&scenario).unwrap();
        for row in rows {
            let class = scenario.classes().iter().position(|class| class.name() == row[1]).unwrap();
            let actual = match row[2] {
                "mean" => model.mean_sojourn(class),
                size => model.sojourn(class, size.parse::<f64>().unwrap() * MS),
            };
            assert_close(actual, row[3].parse::<f64>().unwrap() * MS, 0.005, row);
        }
        assert!(model.conservation_residual().unwrap().abs() < 1e-4, "{}", rows[0][0]);
    }
}
