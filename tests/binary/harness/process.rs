//! Running the binary.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use tempfile::TempDir;

use super::{ALICE, Client, PATIENCE};

/// A working directory and environment. A clone is the same directory.
#[derive(Clone)]
pub(crate) struct Folder {
    directory: Arc<TempDir>,
    environment: Vec<(String, String)>,
    program: String,
}

/// A command that has ended.
#[derive(Debug)]
pub(crate) struct Finished {
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Folder {
    pub(crate) fn new() -> Self {
        Self {
            directory: Arc::new(TempDir::new().unwrap()),
            environment: Vec::new(),
            program: env!("CARGO_BIN_EXE_authgraph").into(),
        }
    }

    /// A folder whose default store has the user alice, with the roles `audit` and `staff`.
    pub(crate) fn with_alice() -> Self {
        let folder = Self::new();
        let add = "user add alice --password-stdin --email alice@example.com --role staff,audit";
        // Else a server would log this command, at some moment amid the events of a test.
        let add = add.split(' ').chain(["--audit-log", "/dev/null"]);
        let added = folder.run_with_input(&Vec::from_iter(add), ALICE[1].1);
        assert_eq!(added.code, 0, "{added:?}");
        folder
    }

    pub(crate) fn path(&self) -> &Path {
        self.directory.path()
    }

    pub(crate) fn write(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    pub(crate) fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    /// Runs another build of authgraph.
    pub(crate) fn program(self, program: String) -> Self {
        Self { program, ..self }
    }

    /// Runs a command to its end.
    pub(crate) fn run(&self, arguments: &[&str]) -> Finished {
        self.run_with_input(arguments, "")
    }

    pub(crate) fn run_with_input(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Finished {
        let mut child = self.spawn(arguments);
        // A command that refuses its arguments reads nothing.
        let _ = child.stdin.take().unwrap().write_all(input.as_ref());
        let output = child.wait_with_output().unwrap();
        Finished {
            code: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Starts `serve` on a free port.
    pub(crate) fn serve(&self, arguments: &[&str]) -> Server {
        self.start(&[&["serve", "--listen", "127.0.0.1:0"], arguments].concat(), "listening on")
    }

    /// Starts any command, and waits until it prints its address after the `announcement`.
    pub(crate) fn start(&self, arguments: &[&str], announcement: &str) -> Server {
        let mut child = self.spawn(arguments);
        let (sender, lines) = channel();
        forward(child.stdout.take().unwrap(), sender.clone());
        forward(child.stderr.take().unwrap(), sender);
        let address = ([127, 0, 0, 1], 0).into();
        let mut server =
            Server { child, lines, output: String::new(), address, folder: self.clone() };
        server.address = server.address_after(announcement);
        server
    }

    fn spawn(&self, arguments: &[&str]) -> Child {
        let mut command = Command::new(&self.program);
        command.args(arguments).current_dir(self.path()).env_clear().envs(self.environment.clone());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }
}

fn forward(pipe: impl Read + Send + 'static, sender: Sender<String>) {
    let mut lines = BufReader::new(pipe).lines().map_while(Result::ok);
    std::thread::spawn(move || lines.try_for_each(|line| sender.send(line + "\n")));
}

/// A running server. It is killed when dropped.
pub(crate) struct Server {
    child: Child,
    lines: Receiver<String>,
    output: String,
    pub(crate) address: SocketAddr,
    pub(crate) folder: Folder,
}

impl Server {
    /// A client with no cookie.
    pub(crate) fn client(&self) -> Client {
        Client::new(self.address)
    }

    /// Sends bytes that no ordinary client would, and gives all that comes back.
    pub(crate) fn exchange(&self, request: impl AsRef<[u8]>) -> String {
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(request.as_ref()).unwrap();
        std::io::read_to_string(stream).unwrap()
    }

    /// Waits until it has printed `text`, and gives what follows that.
    pub(crate) fn wait_for(&mut self, text: &str) -> &str {
        while !self.output.contains(text) {
            match self.lines.recv_timeout(PATIENCE) {
                Ok(line) => self.output += &line,
                Err(_) => panic!("the server never said {text:?}:\n{}", self.output),
            }
        }
        self.output.split_once(text).unwrap().1
    }

    pub(crate) fn address_after(&mut self, announcement: &str) -> SocketAddr {
        let rest = self.wait_for(&format!("{announcement} http://"));
        rest.split(['/', ' ', '"', '\n']).next().unwrap().parse().unwrap()
    }

    /// Sends SIGTERM.
    pub(crate) fn terminate(&self) {
        self.signal("TERM");
    }

    pub(crate) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for a line with `text` that was not yet read, and gives the lines up to it.
    pub(crate) fn wait_for_next(&mut self, text: &str) -> &str {
        let start = self.output.len();
        while !self.output[start..].contains(text) {
            match self.lines.recv_timeout(PATIENCE) {
                Ok(line) => self.output += &line,
                Err(_) => panic!("the server never said {text:?}:\n{}", self.output),
            }
        }
        &self.output[start..]
    }

    /// Stops it, checks that it ends well, and gives all that it has printed.
    pub(crate) fn stop(mut self) -> String {
        self.terminate();
        let status = self.child.wait().unwrap();
        self.output.extend(self.lines.iter());
        assert!(
            status.success() && !self.output.contains("panicked"),
            "{status}:\n{}",
            self.output
        );
        std::mem::take(&mut self.output)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
