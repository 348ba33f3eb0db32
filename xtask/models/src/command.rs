//! The command line. A run prints the interleavings explored, and exits with 1 if the last failed.

use std::{env, panic, process};

use tidecache_models::{Explorer, MODELS};

use crate::stock::Stock;

const USAGE: &str = "expected `list`, or `MODEL real|racy PREEMPTIONS EVICTION ADMISSION SIZING`";

pub(crate) fn run() -> Result<(), String> {
    let args: Vec<_> = env::args().skip(1).collect();
    let args: Vec<_> = args.iter().map(String::as_str).collect();
    if args == ["list"] {
        MODELS.iter().for_each(|model| println!("{}", model.name()));
        return Ok(());
    }
    let [name, store, preemptions, eviction, admission, sizing] = args[..] else {
        return Err(USAGE.into());
    };
    let model = MODELS.iter().find(|model| model.name() == name);
    let model = model.ok_or_else(|| format!("unknown model `{name}`"))?;
    let subject = Stock::named(eviction, admission, sizing)?;
    let explorer = Explorer::new(preemptions.parse().map_err(|_| USAGE)?);

    exit_on_panic(explorer.clone());
    match store {
        "real" => explorer.check(model, subject),
        "racy" => explorer.check_racy_store(model, subject),
        _ => return Err(USAGE.into()),
    }
    println!("{}", explorer.interleavings());
    Ok(())
}

/// Unwinding through loom's locks panics again, which would bury the first message.
fn exit_on_panic(explorer: Explorer) {
    panic::set_hook(Box::new(move |panic| {
        println!("{}", explorer.interleavings());
        eprintln!("{panic}");
        process::exit(1);
    }));
}
