//! One HTTP request, within bounds on its time and its size.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::time::{Duration, Instant};

use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::url::Url;
use crate::downloads::{DownloadEvent, DownloadFailure, Downloads};
use crate::limits;

/// The bounds that the variables of debuginfod's client set. They hold for symbol servers too.
pub(super) struct Bounds {
    /// How long a server may take to answer, or to send the next [`limits::DOWNLOAD_LEAST_BYTES`].
    timeout: Option<Duration>,
    /// How long a whole request may take.
    time: Option<Duration>,
    pub(super) size: Option<u64>,
    retries: u64,
}

impl Bounds {
    fn from_environment() -> Self {
        let number = |variable| std::env::var(variable).ok()?.trim().parse::<i64>().ok();
        // Zero or less means that there is no bound.
        let bound = |variable, default: u64| match number(variable) {
            Some(given) => u64::try_from(given).ok().filter(|&given| given > 0),
            None => Some(default).filter(|&default| default > 0),
        };
        let seconds = |count: u64| Duration::from_secs(count.min(u32::MAX.into()));
        Self {
            timeout: bound("DEBUGINFOD_TIMEOUT", limits::DOWNLOAD_TIMEOUT_SECONDS).map(seconds),
            time: bound("DEBUGINFOD_MAXTIME", 0).map(seconds),
            size: bound("DEBUGINFOD_MAXSIZE", limits::DOWNLOAD_BYTES),
            retries: bound("DEBUGINFOD_RETRY_LIMIT", limits::DOWNLOAD_RETRIES).unwrap_or(0),
        }
    }
}

/// A request that failed, and whether the same again may succeed.
struct Failed {
    failure: DownloadFailure,
    is_transient: bool,
}

impl Failed {
    fn reply(why: impl Into<String>) -> Self {
        Self {
            failure: DownloadFailure::Reply(why.into()),
            is_transient: false,
        }
    }

    fn server(why: impl Into<String>) -> Self {
        Self {
            failure: DownloadFailure::Server(why.into()),
            is_transient: false,
        }
    }

    fn transient(self) -> Self {
        Self {
            is_transient: true,
            ..self
        }
    }
}

/// The names and values of a request's own headers.
pub(super) type Headers = [(String, String)];

pub(super) struct Client<'a> {
    agent: Agent,
    pub(super) bounds: Bounds,
    downloads: &'a Downloads,
}

impl<'a> Client<'a> {
    /// It takes its proxy from the environment, and trusts the certificates that the system does.
    pub(super) fn new(downloads: &'a Downloads) -> Self {
        let bounds = Bounds::from_environment();
        let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier);
        #[cfg(windows)]
        let tls = tls.provider(ureq::tls::TlsProvider::NativeTls);
        #[cfg(not(windows))]
        #[allow(
            deprecated,
            reason = "rustls prefers AWS-LC, a far larger build, for its post-quantum key exchange"
        )]
        let tls =
            tls.unversioned_rustls_crypto_provider(rustls::crypto::ring::default_provider().into());
        let config = Agent::config_builder()
            .user_agent(concat!("fieldmodel/", env!("CARGO_PKG_VERSION")))
            .tls_config(tls.build())
            .http_status_as_error(false)
            .timeout_global(bounds.time)
            .timeout_resolve(bounds.timeout)
            .timeout_connect(bounds.timeout)
            .timeout_send_request(bounds.timeout)
            .timeout_recv_response(bounds.timeout)
            .timeout_per_read(bounds.timeout);
        Self {
            agent: config.build().into(),
            bounds,
            downloads,
        }
    }

    /// Writes the file at `url` into `out`. It may have `most` bytes.
    pub(super) fn get(
        &self,
        url: &Url,
        headers: &Headers,
        most: Option<u64>,
        out: &mut File,
    ) -> Result<(), DownloadFailure> {
        let mut retries = self.bounds.retries;
        let outcome = loop {
            match self.get_once(url, headers, most.unwrap_or(u64::MAX), out) {
                Err(failed) if failed.is_transient && retries > 0 => retries -= 1,
                outcome => break outcome,
            }
        };
        self.downloads
            .tell(DownloadEvent::Finished(&url.to_string()));
        outcome.map_err(|failed| failed.failure)
    }

    fn get_once(
        &self,
        url: &Url,
        headers: &Headers,
        most: u64,
        out: &mut File,
    ) -> Result<(), Failed> {
        self.progress(&url.to_string(), 0, None);
        let mut request = self.agent.get(url.with_secrets());
        for (name, value) in headers {
            request = request.header(name, value);
        }
        // An id is no signature, so a file that was asked for over TLS must come that way.
        let request = request.config().https_only(url.is_secure()).build();
        let response = request.call().map_err(|error| self.describe(error))?;
        let status = response.status();
        let refused = Failed::reply(format!("the server answers {status}"));
        match status.as_u16() {
            200 => self.receive(url, response.into_body(), most, out),
            404 | 410 => Err(Failed {
                failure: DownloadFailure::Absent,
                is_transient: false,
            }),
            // This is how debuginfod says that the file passes `X-DEBUGINFOD-MAXSIZE`.
            406 if headers.iter().any(|(name, _)| name == SIZE_HEADER) => Err(too_large(most)),
            500.. => Err(refused.transient()),
            _ => Err(refused),
        }
    }

    fn receive(&self, url: &Url, body: Body, most: u64, out: &mut File) -> Result<(), Failed> {
        let (url, total) = (url.to_string(), body.content_length());
        if total.is_some_and(|total| total > most) {
            return Err(too_large(most));
        }
        let unwritten = |cause: io::Error| Failed::reply(format!("it cannot be saved: {cause}"));
        out.rewind()
            .and_then(|()| out.set_len(0))
            .map_err(unwritten)?;
        let (mut reader, mut buffer) = (body.into_reader(), vec![0; 1 << 16]);
        let (mut received, mut last_mark) = (0u64, (Instant::now(), 0));
        loop {
            let count = match reader.read(&mut buffer).map_err(ureq::Error::from) {
                Ok(0) => return Ok(()),
                Ok(count) => count,
                Err(ureq::Error::Io(cause)) if cause.kind() == io::ErrorKind::Interrupted => {
                    continue;
                }
                Err(ureq::Error::Io(cause)) if cause.kind() != io::ErrorKind::TimedOut => {
                    let of_total = total
                        .map(|total| format!(" of {total}"))
                        .unwrap_or_default();
                    let why = format!("the reply is cut short after {received}{of_total} bytes");
                    return Err(Failed::reply(why).transient());
                }
                Err(error) => return Err(self.describe(error)),
            };
            received += count as u64;
            if received > most {
                return Err(too_large(most));
            }
            out.write_all(&buffer[..count]).map_err(unwritten)?;
            self.progress(&url, received, total);
            if received - last_mark.1 >= limits::DOWNLOAD_LEAST_BYTES {
                last_mark = (Instant::now(), received);
            } else if self
                .bounds
                .timeout
                .is_some_and(|timeout| last_mark.0.elapsed() > timeout)
            {
                return Err(self.too_slow());
            }
        }
    }

    fn progress(&self, url: &str, received: u64, total: Option<u64>) {
        self.downloads.tell(DownloadEvent::Progress {
            url,
            received,
            total,
        });
    }

    fn too_slow(&self) -> Failed {
        let seconds = self.bounds.timeout.unwrap_or_default().as_secs();
        Failed::server(format!(
            "the server is too slow for the {seconds} s that DEBUGINFOD_TIMEOUT allows"
        ))
    }

    /// Some of the client's own texts quote the URL, with its password.
    fn describe(&self, error: ureq::Error) -> Failed {
        match error {
            ureq::Error::Timeout(ureq::Timeout::Global) => {
                let seconds = self.bounds.time.unwrap_or_default().as_secs();
                Failed::reply(format!(
                    "it takes longer than the {seconds} s that DEBUGINFOD_MAXTIME allows"
                ))
            }
            ureq::Error::Timeout(_) => self.too_slow(),
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => {
                Failed::server("the URL or a header is not valid")
            }
            ureq::Error::RequireHttpsOnly(_) => {
                Failed::reply("it is redirected from HTTPS to plain HTTP")
            }
            ureq::Error::TooManyRedirects => Failed::reply("it is redirected too many times"),
            ureq::Error::Io(cause) => {
                let failed = Failed::server(format!("the connection failed: {cause}"));
                match cause.kind() {
                    io::ErrorKind::ConnectionReset | io::ErrorKind::UnexpectedEof => {
                        failed.transient()
                    }
                    _ => failed,
                }
            }
            error @ (ureq::Error::Protocol(_) | ureq::Error::Decompress(..)) => {
                Failed::reply(format!("the reply is damaged: {error}"))
            }
            error => Failed::server(format!("the connection failed: {error}")),
        }
    }
}

/// Tells debuginfod not to start on a file that is too large.
pub(super) const SIZE_HEADER: &str = "X-DEBUGINFOD-MAXSIZE";

fn too_large(most: u64) -> Failed {
    Failed::reply(format!(
        "it is larger than the limit of {most} bytes, which DEBUGINFOD_MAXSIZE sets"
    ))
}
