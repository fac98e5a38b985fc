//! A real Prometheus server on loopback.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::net::SocketAddr;
use std::process::{Child, Command};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

pub struct Server {
    process: Child,
    folder: TempDir,
}

pub struct Sample {
    pub labels: BTreeMap<String, String>,
    pub value: f64,
}

impl Server {
    pub fn start(targets: &[SocketAddr]) -> Self {
        let folder = TempDir::new().unwrap();
        // JSON is YAML.
        let config = json!({
            "global": { "scrape_interval": "250ms" },
            "scrape_configs": [{ "job_name": "replicas", "static_configs": [{ "targets": targets }] }],
        });
        fs::write(folder.path().join("prometheus.yml"), config.to_string()).unwrap();
        let process = Command::new("prometheus")
            .args(["--config.file=prometheus.yml", "--storage.tsdb.path=data"])
            .arg("--web.listen-address=127.0.0.1:0")
            .current_dir(folder.path())
            .stderr(File::create(folder.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        let mut server = Self { process, folder };
        until(|| {
            assert!(server.process.try_wait().unwrap().is_none(), "{}", server.log());
            server
                .address()
                .is_some_and(|address| http_get(address, "/-/ready").0.contains("200 OK"))
        });
        server
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    /// Only the log tells which port it got.
    fn address(&self) -> Option<SocketAddr> {
        let log = self.log();
        let (line, _) = log.split_once("msg=\"Listening on\"")?.1.split_once('\n')?;
        line.split_whitespace().find_map(|field| field.strip_prefix("address=")?.parse().ok())
    }

    pub fn query(&self, expression: &str) -> Vec<Sample> {
        let encoded: String = expression.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let (_, body) =
            http_get(self.address().unwrap(), &format!("/api/v1/query?query={encoded}"));
        let answer: Value = serde_json::from_str(&body).unwrap();
        assert_eq!(answer["status"], "success", "{expression}: {body}");
        let sample = |series: &Value| Sample {
            labels: serde_json::from_value(series["metric"].clone()).unwrap(),
            value: series["value"][1].as_str().unwrap().parse().unwrap(),
        };
        answer["data"]["result"].as_array().unwrap().iter().map(sample).collect()
    }

    pub fn value(&self, expression: &str) -> Option<f64> {
        self.query(expression).first().map(|sample| sample.value)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = (self.process.kill(), self.process.wait());
    }
}
