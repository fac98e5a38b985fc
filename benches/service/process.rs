//! The service as a process of its own, so that the quota and the memory are its alone.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::process::{Child, Command, Stdio};
use std::{env, fs, process, thread};

use axum::extract::DefaultBodyLimit;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::client::Failure;
use crate::contenders::Contender;
use crate::group::Group;
use crate::routes::LARGEST_BODY;

/// The unit of the times in `/proc`.
const TICKS_A_SECOND: f64 = 100.0;

/// Killed when it is dropped.
pub struct Service(Child);

impl Service {
    pub fn start(
        contender: Contender,
        group: Option<&Group>,
    ) -> Result<(Self, SocketAddr), Failure> {
        let mut command = Command::new(env::current_exe()?);
        command.arg(format!("--serve={contender}")).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut service = Self(command.spawn()?);
        if let Some(group) = group {
            group.add(service.0.id())?;
        }
        writeln!(service.0.stdin.as_ref().expect("it is piped"), "start")?;
        let mut address = String::new();
        BufReader::new(service.0.stdout.as_mut().expect("it is piped")).read_line(&mut address)?;
        let address = address.trim().parse().map_err(|_| format!("{contender} did not start"))?;
        Ok((service, address))
    }

    pub fn peak_mib(&self) -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        Some(peak.trim_end_matches("kB").trim().parse::<f64>().ok()? / 1024.0)
    }

    pub fn cpu_seconds(&self) -> Option<f64> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.0.id())).ok()?;
        let user_and_system = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
        user_and_system.map(|ticks| Some(ticks.parse::<f64>().ok()? / TICKS_A_SECOND)).sum()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// The other side of [`Service::start`].
pub fn serve(contender: Contender) -> Result<(), Failure> {
    // Tokio and the scheduler count their cores when they start, so the quota must be there first.
    io::stdin().read_line(&mut String::new())?;
    // However the benchmark ends, the pipe closes, and the service does not outlive it.
    thread::spawn(|| {
        _ = io::stdin().read_line(&mut String::new());
        process::exit(0);
    });
    Runtime::new()?.block_on(async {
        let app = contender.app()?.layer(DefaultBodyLimit::max(LARGEST_BODY));
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        println!("{}", listener.local_addr()?);
        Ok(axum::serve(listener, app).await?)
    })
}
