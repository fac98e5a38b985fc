//! The library's messages name its own settings. A user of the command knows them as flags.

const FLAGS: [(&str, &str); 29] = [
    ("`DateOrder::DayFirst`", "--date-order day-first"),
    ("`DateOrder::MonthFirst`", "--date-order month-first"),
    ("`DecimalMark::Point`", "--decimal point"),
    ("`DecimalMark::Comma`", "--decimal comma"),
    ("`spread_ties(false)`", "--ties keep"),
    ("`spread_ties(true)`", "--ties spread"),
    ("`times_are_ends`", "--time-is end"),
    ("`date_order`", "--date-order"),
    ("`decimal_mark`", "--decimal"),
    ("`keep_where`", "--where"),
    ("`Trace::open`", "--trace"),
    ("`Scrape::open`", "--scrape"),
    ("`Scrape::to_builder`", "--scheduler"),
    ("`Scrape::open_histogram`", "--metric"),
    ("`time_column`", "--time-col"),
    ("`size_column`", "--size-col"),
    ("`class_column`", "--class-col"),
    ("`idle_column`", "--idle-col"),
    ("`tenant_column`", "--tenant-col"),
    ("`time_unit`", "--time-unit"),
    ("`size_unit`", "--size-unit"),
    ("`mean_size`", "--mean-size"),
    ("`skip_bad_rows`", "--skip-bad-rows"),
    ("`pattern`", "--pattern"),
    ("`poisson`", "--poisson"),
    ("`load`", "--load"),
    ("`workers`", "--workers"),
    ("`policy`", "--policy"),
    ("`quantum`", "--quantum"),
];

pub fn with_flags(message: &str) -> String {
    FLAGS.iter().fold(message.to_owned(), |message, (name, flag)| message.replace(name, flag))
}
