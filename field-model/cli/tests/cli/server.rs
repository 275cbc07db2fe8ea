//! A small HTTP server on loopback, whose replies may be as bad as a test needs.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

#[derive(Clone)]
pub(crate) enum Reply {
    File(Vec<u8>),
    /// It announces all the bytes, and sends half.
    Cut(Vec<u8>),
    /// It has no length, and ends with the connection.
    WithoutLength(Vec<u8>),
    /// It has no length, and never ends.
    Endless,
    /// A byte now and then, without end.
    Trickle,
    /// Nothing comes, not even the headers.
    Silence,
    Status(u16),
    Redirect(String),
}

#[derive(Default)]
struct State {
    /// The replies for each path, in turn. The last is repeated.
    replies: HashMap<String, Vec<Reply>>,
    /// The head of each request. A connection without one counts too.
    requests: Vec<String>,
}

pub(crate) struct Server {
    pub(crate) url: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    /// It has no file yet, and runs until the tests end.
    pub(crate) fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::<Mutex<State>>::default();
        let shared = Arc::clone(&state);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = Arc::clone(&shared);
                // The client may hang up at any time.
                thread::spawn(move || _ = answer(stream, &state));
            }
        });
        Self { url, state }
    }

    pub(crate) fn add(&self, path: &str, reply: Reply) {
        let mut state = self.state.lock().unwrap();
        state
            .replies
            .entry(path.to_owned())
            .or_default()
            .push(reply);
    }

    /// The heads of the requests since the last call.
    pub(crate) fn take_requests(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().unwrap().requests)
    }

    /// What they asked for.
    pub(crate) fn take_paths(&self) -> Vec<String> {
        Vec::from_iter(
            self.take_requests()
                .iter()
                .map(|head| path_in(head).to_owned()),
        )
    }
}

fn path_in(head: &str) -> &str {
    head.split(' ').nth(1).unwrap_or_default()
}

fn answer(mut stream: TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty())).join("\n");
    let reply = {
        let mut state = state.lock().unwrap();
        state.requests.push(head.clone());
        match state.replies.get_mut(path_in(&head)) {
            Some(replies) if replies.len() > 1 => replies.remove(0),
            Some(replies) => replies[0].clone(),
            None => Reply::Status(404),
        }
    };
    let mut send = |status: u16, headers: &str, body: &[u8]| {
        write!(
            stream,
            "HTTP/1.1 {status} -\r\nConnection: close\r\n{headers}\r\n"
        )?;
        stream.write_all(body)
    };
    let length = |body: &[u8]| format!("Content-Length: {}\r\n", body.len());
    match reply {
        Reply::File(body) => send(200, &length(&body), &body),
        Reply::Cut(body) => send(200, &length(&body), &body[..body.len() / 2]),
        Reply::WithoutLength(body) => send(200, "", &body),
        Reply::Status(status) => send(status, &length(&[]), &[]),
        Reply::Redirect(to) => send(302, &format!("Location: {to}\r\n{}", length(&[])), &[]),
        Reply::Silence => stream.read(&mut [0]).map(drop),
        Reply::Endless => {
            send(200, "", &[])?;
            io::copy(&mut io::repeat(0), &mut stream).map(drop)
        }
        Reply::Trickle => {
            send(200, "", &[])?;
            loop {
                stream.write_all(&[0])?;
                thread::sleep(Duration::from_millis(50));
            }
        }
    }
}
