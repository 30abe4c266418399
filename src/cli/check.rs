//! `ictus check`

use super::{console, flags};
use ictus::{Device, Error, Result};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Each finding is one line. The exit code is 1 if there is any.

Examples:
  ictus check labelled/
  ictus check audio/ labels/ --json")]
pub struct Args {
    /// Folders of audio and labels, as for `ictus train`
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Print an array of objects with `file`, `fault` and `message`
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: flags::ModelFile,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let model = flags::model(args.model.model.as_deref())?;
    let bar = console::progress(0);
    let observer = |progress| {
        super::train::show(progress, &bar);
        true
    };
    let (findings, pairs) = ictus_train::check::folders(&args.folders, model.inner(), device, &observer)?;
    drop(bar);
    if args.json {
        let objects = findings.iter().map(|finding| {
            json!({"file": finding.file.to_string_lossy(), "fault": finding.fault.to_string(), "message": finding.message})
        });
        console::print(format!("{:#}\n", Value::from_iter(objects)))?;
    } else {
        findings.iter().try_for_each(|finding| console::print(console::cell(&finding.message) + "\n"))?;
    }
    match findings.iter().map(|finding| &finding.file).collect::<BTreeSet<_>>().len() {
        0 => console::note(format_args!("{pairs} recordings checked, and none is suspect")),
        files => return Err(Error::invalid(format!("{pairs} recordings checked, and files named: {files}"))),
    }
    Ok(())
}
