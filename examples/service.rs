//! A web service whose own lines and whose dependencies' lines all obey one file.
//!
//! ```text
//! LOGCONF=service.logconf cargo run --example service --features tracing
//! curl http://127.0.0.1:3000/orders/7
//! ```
//!
//! While it runs, put this above the first rule in `service.logconf`, and ask again. The HTTP client now tells how it
//! connects, and each of its lines says which request it works for.
//!
//! ```text
//! [LogWriter]
//! Name = hyper_util::*
//! Level = Debug
//! ```
//!
//! The variable `PORT` chooses another port.

use std::error::Error;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::atomic::{AtomicU64, Ordering};

use axum::Router;
use axum::body::Body;
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::middleware::{self, Next};
use axum::response::Response;
use axum::routing::get;
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use logconf::{Context, ResultExt, Timer, Writer};

static ORDERS: Writer = Writer::new("shop::orders");

type Failure = Box<dyn Error + Send + Sync>;

/// Serves until the process is ended.
pub fn main() -> Result<(), Failure> {
    logconf::tracing::init()?;
    let port = std::env::var("PORT").map_or(Ok(3000), |port| port.parse()).log_error(&ORDERS, "PORT is no port")?;
    tokio::runtime::Runtime::new()?.block_on(serve(port))
}

async fn serve(port: u16) -> Result<(), Failure> {
    let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    let address = listener.local_addr()?;
    let routes = Router::new()
        .route("/orders/{item}", get(order))
        .layer(middleware::from_fn(in_request_context))
        // It stands for another service.
        .route("/stock/{item}", get(async || "12"))
        .with_state(address);
    logconf::notice!("listening on {address}");
    Ok(axum::serve(listener, routes).await?)
}

/// Whatever is logged for this request, by any crate and on any thread, gets the field `request_id`.
async fn in_request_context(request: Request, next: Next) -> Response {
    static REQUESTS: AtomicU64 = AtomicU64::new(1);
    Context::root().with("request_id", REQUESTS.fetch_add(1, Ordering::Relaxed)).attach(next.run(request)).await
}

async fn order(State(warehouse): State<SocketAddr>, Path(item): Path<u32>) -> Result<String, StatusCode> {
    let _timer = Timer::start("taking an order");
    let stock = stock_of(item, warehouse).await.log_error(&ORDERS, "cannot ask the warehouse");
    let stock = stock.map_err(|_| StatusCode::BAD_GATEWAY)?;
    logconf::notice!(writer: ORDERS, item, stock; "ordered item {item}");
    Ok(format!("item {item} is ordered\n"))
}

async fn stock_of(item: u32, warehouse: SocketAddr) -> Result<u32, Failure> {
    // A client for each request, so that there is always a connection to tell about.
    let client = Client::builder(TokioExecutor::new()).build_http::<Body>();
    let response = client.get(format!("http://{warehouse}/stock/{item}").parse()?).await?;
    let body = axum::body::to_bytes(Body::new(response.into_body()), 64).await?;
    Ok(str::from_utf8(&body)?.parse()?)
}
