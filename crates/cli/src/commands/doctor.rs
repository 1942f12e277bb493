//! Implements the `doctor` command.

use std::io;

use serde_json::json;
use wharf::doctor::{Check, Diagnosis, Outcome};

use super::{GlobalArgs, interrupted};
use crate::args::Doctor;
use crate::failure::{CommandResult, Failure};
use crate::output::Output;

/// The width of the first column, which fits the longest name of a check or a setting.
const NAME_WIDTH: usize = 19;

pub async fn doctor(args: Doctor, global: &GlobalArgs) -> CommandResult {
    let options = global.options_for(&args.url)?;
    let mut doctor = wharf::doctor(&args.url).options(&options);
    if args.read_only {
        doctor = doctor.read_only();
    } else {
        doctor = doctor.cancel_on(interrupted()?);
    }
    let diagnosis = doctor.await?;

    let mut output = Output::new();
    if args.json {
        print_json(&mut output, &diagnosis)?;
    } else {
        print_text(&mut output, &diagnosis)?;
    }
    output.flush()?;
    if diagnosis.is_healthy() { Ok(()) } else { Err(Failure::Reported) }
}

fn print_json(output: &mut Output, diagnosis: &Diagnosis) -> io::Result<()> {
    for (name, value) in &diagnosis.settings {
        output.line(json!({ "setting": name, "value": value }))?;
    }
    for Check { name, outcome, detail, cure, .. } in &diagnosis.checks {
        let result = outcome_name(*outcome);
        output.line(json!({ "check": name, "result": result, "detail": detail, "cure": cure }))?;
    }
    Ok(())
}

fn print_text(output: &mut Output, diagnosis: &Diagnosis) -> io::Result<()> {
    for (name, value) in &diagnosis.settings {
        output.line(format_args!("{name:NAME_WIDTH$}{value}"))?;
    }
    output.line("")?;
    for Check { name, outcome, detail, cure, .. } in &diagnosis.checks {
        let result = outcome_name(*outcome);
        match detail {
            Some(detail) => output.line(format_args!("{name:NAME_WIDTH$}{result}: {detail}"))?,
            None => output.line(format_args!("{name:NAME_WIDTH$}{result}"))?,
        }
        if let Some(cure) = cure {
            output.line(format_args!("{:NAME_WIDTH$}cure: {cure}", ""))?;
        }
    }
    Ok(())
}

fn outcome_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Passed => "ok",
        Outcome::Failed => "failed",
        Outcome::Unsupported => "unsupported",
        _ => "skipped",
    }
}
