//! An actix-web service that reformats JSON, and keeps small requests fast beside large ones.
//!
//! ```sh
//! cargo run --release --example actix -- 127.0.0.1:3000
//! curl -d '{"a":[1,2]}' http://127.0.0.1:3000/pretty
//! curl http://127.0.0.1:3000/metrics
//! ```
//!
//! Actix's handlers are not `Send` and its middleware is not tower's, so the layer does not apply.
//! Call `timeshare::spawn_blocking` where you would call `web::block`. All of actix's workers then
//! share the one global scheduler.

use std::error::Error;
use std::io;
use std::net::TcpListener;

use actix_web::dev::Server;
use actix_web::error::{ErrorBadRequest, ErrorInternalServerError};
use actix_web::{App, HttpServer, rt, web};
use timeshare::{Scheduler, prometheus::render};

const MAX_BODY_BYTES: usize = 16 << 20;

async fn pretty(body: web::Bytes) -> actix_web::Result<String> {
    let job = timeshare::spawn_blocking(move || {
        serde_json::to_string_pretty(&serde_json::from_slice::<serde_json::Value>(&body)?)
    });
    job.await.map_err(ErrorInternalServerError)?.map_err(ErrorBadRequest)
}

async fn metrics(scheduler: web::Data<Scheduler>) -> String {
    render([scheduler.get_ref()])
}

fn serve(listener: TcpListener) -> io::Result<Server> {
    // Only the metrics need this. Without it, the first spawn would build the global scheduler.
    let scheduler = web::Data::new(Scheduler::builder().build_global().map_err(io::Error::other)?);
    let app = move || {
        App::new()
            .app_data(scheduler.clone())
            .app_data(web::PayloadConfig::new(MAX_BODY_BYTES))
            .route("/pretty", web::post().to(pretty))
            .route("/metrics", web::get().to(metrics))
    };
    Ok(HttpServer::new(app).listen(listener)?.run())
}

fn main() -> Result<(), Box<dyn Error>> {
    let address = std::env::args().nth(1).unwrap_or_else(|| "127.0.0.1:3000".to_owned());
    let listener = TcpListener::bind(&address).map_err(|error| {
        format!("cannot listen on {address}: {error}; give a free address, such as 127.0.0.1:3001")
    })?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(rt::System::new().block_on(async { serve(listener)?.await })?)
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    #[test]
    fn each_request_is_a_job_on_the_global_scheduler() {
        rt::System::new().block_on(async {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let address = listener.local_addr().unwrap();
            let server = serve(listener).unwrap();
            let (handle, running) = (server.handle(), rt::spawn(server));
            let ask = async |line: &str, body: &str| {
                let length = body.len();
                let request = format!("{line} HTTP/1.0\r\ncontent-length: {length}\r\n\r\n{body}");
                let mut socket = rt::net::TcpStream::connect(address).await.unwrap();
                socket.write_all(request.as_bytes()).await.unwrap();
                let mut response = String::new();
                socket.read_to_string(&mut response).await.unwrap();
                response
            };

            // Actix deals connections out to its workers in turn.
            let small = futures::future::join_all((0..8).map(|_| ask("POST /pretty", "[1]")));
            let large = format!("[{}1]", "1,".repeat(500_000));
            let (small, large) = futures::join!(small, ask("POST /pretty", &large));
            assert!(small.iter().all(|page| page.ends_with("\r\n\r\n[\n  1\n]")), "{small:?}");
            assert_eq!(large.matches("  1,\n").count(), 500_000);
            assert!(ask("POST /pretty", "[1").await.starts_with("HTTP/1.0 400"));

            let page = ask("GET /metrics", "").await;
            let finished =
                page.lines().find(|line| line.starts_with("timeshare_jobs_finished_total"));
            assert!(finished.is_some_and(|line| line.ends_with(" 10")), "{page}");
            handle.stop(true).await;
            running.await.unwrap().unwrap();
        });
    }
}
