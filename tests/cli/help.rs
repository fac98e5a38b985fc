use crate::support::Folder;

#[test]
fn each_command_has_examples_and_no_colour_in_a_pipe() {
    for command in ["plan", "tune", "model", "simulate", "run", "compare", "completions"] {
        let help = Folder::new().text(&format!("{command} --help"), 0);
        assert!(help.contains(&format!("Examples:\n  timeshare {command}")), "{help}");
        assert!(!help.contains('\u{1b}'));
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Folder::new().text(&format!("completions {shell}"), 0);
        assert!(script.contains("compare") && script.contains("jobs-out"), "{shell}");
    }
}
