package testcluster

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/node"
)

// Node is a CN or an MN. Change its fields while it is not running.
type Node struct {
	Name, ID, Dir string
	// Address serves clients. Peer and Gossip are a CN's.
	Address, Peer, Gossip string
	Expect                int
	HTTPS                 bool

	// For a process: further flags and environment, and a command to run it under.
	Flags, Env, Under []string
	// Program, if set, is the cairn command that the process runs, such as an earlier release.
	Program string
	// For a node in this process: changes to its configuration.
	CN func(*node.CNConfig)
	MN func(*node.MNConfig)

	f       *Federation
	mu      sync.Mutex
	running *running
}

type running struct {
	pid    int
	signal func(syscall.Signal)
	exited chan struct{}
	err    error
}

func (n *Node) isCN() bool { return n.Peer != "" }

// URL returns the node's base URL.
func (n *Node) URL() string {
	return map[bool]string{false: "http://", true: "https://"}[n.HTTPS] + n.Address + map[bool]string{true: "/cn", false: "/mn"}[n.isCN()]
}

// TokenFile holds an MN's token.
func (n *Node) TokenFile() string { return n.Dir + ".token" }

// Log returns what the node has logged.
func (n *Node) Log() string {
	log, _ := os.ReadFile(n.Dir + ".log") // empty if it never ran
	return string(log)
}

func (n *Node) joins() (addresses []string) {
	for _, peer := range n.f.CNs {
		addresses = append(addresses, peer.Gossip)
	}
	return addresses
}

// Start runs the node, and does not wait for it to be ready.
func (n *Node) Start() *Node {
	n.f.t.Helper()
	n.f.must(n.TryStart())
	return n
}

// TryStart is Start for a node that may refuse to.
func (n *Node) TryStart() error {
	log, err := os.OpenFile(n.Dir+".log", os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	r, start := &running{exited: make(chan struct{})}, n.startHere
	if n.f.Processes {
		start = n.startProcess
	}
	wait, err := start(r, log)
	if err != nil {
		_ = log.Close()
		return err
	}
	go func() {
		r.err = wait()
		_ = log.Close()
		close(r.exited)
	}()
	n.mu.Lock()
	defer n.mu.Unlock()
	n.running = r
	return nil
}

// foundAtOnce keeps a lone CN from listening for an earlier cluster first. A test that empties a founder sets its own time.
const foundAtOnce = "CAIRN_LISTEN_FOR=1ms"

func (n *Node) startProcess(r *running, log *os.File) (wait func() error, err error) {
	args := []string{"mn", "--cn", strings.Join(urls(n.f.CNs), ","), "--token-file", n.TokenFile()}
	if n.isCN() {
		args = []string{"cn", "--raft", n.Peer, "--gossip", n.Gossip, "--join", strings.Join(n.joins(), ","), "--expect", fmt.Sprint(n.Expect), "--secret-file", n.f.SecretFile}
	}
	program := n.Program
	if program == "" {
		program = Binary(n.f.t)
	}
	args = slices.Concat(n.Under, []string{program}, args, []string{"--id", n.ID, "--data", n.Dir, "--http", n.Address, "--supervised"}, n.Flags)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.Env = log, log, slices.Concat(os.Environ(), []string{foundAtOnce}, n.Env)
	if _, err = cmd.StdinPipe(); err == nil { // it ends with the test, however that ends
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	r.pid, r.signal = cmd.Process.Pid, func(s syscall.Signal) { _ = cmd.Process.Signal(s) }
	return cmd.Wait, nil
}

func (n *Node) startHere(r *running, log *os.File) (wait func() error, err error) {
	common := node.Common{ID: n.ID, Dir: n.Dir, HTTP: n.Address, Version: "test", Log: hclog.New(&hclog.LoggerOptions{Name: n.Name, Output: log})}
	var started node.Running
	if n.isCN() {
		started, err = n.startCN(common)
	} else {
		cfg := node.MNConfig{Common: common, Member: member.Config{CNs: urls(n.f.CNs), TokenFile: n.TokenFile()}}
		if n.MN != nil {
			n.MN(&cfg)
		}
		started, err = node.StartMN(cfg)
	}
	signals := make(chan syscall.Signal, 8)
	r.signal = func(s syscall.Signal) { signals <- s }
	return func() error {
		select {
		case <-started.Failed().Done():
			_ = started.Stop() // the cause matters more
			return context.Cause(started.Failed())
		case s := <-signals:
			if s == syscall.SIGTERM {
				return started.Stop()
			}
			return started.Close()
		}
	}, err
}

func (n *Node) startCN(common node.Common) (node.Running, error) {
	cfg := node.CNConfig{Common: common, SecretFile: n.f.SecretFile, Seed: fsm.DefaultSettings(), Cluster: cluster.Config{
		PeerAddr: n.Peer, GossipAddr: n.Gossip, Join: n.joins(), Expect: n.Expect, Timing: cluster.LAN(), Dial: n.f.links.dialer(n.ID)}}
	cfg.Cluster.Timing.Request *= 5 // many federations share a few cores
	cfg.Cluster.Timing.Listen = 0   // a test that empties a founder sets it
	if n.CN != nil {
		n.CN(&cfg)
	}
	return node.StartCN(cfg)
}

func (n *Node) current() *running {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.running
}

// Exited reports whether the node is not running.
func (n *Node) Exited() bool {
	r := n.current()
	if r == nil {
		return true
	}
	select {
	case <-r.exited:
		return true
	default:
		return false
	}
}

// Wait returns why the node ended, once it has.
func (n *Node) Wait() error {
	r := n.current()
	<-r.exited
	return r.err
}

// PID returns the ID of the node's process.
func (n *Node) PID() int { return n.current().pid }

// Signal sends a signal to the node's process.
func (n *Node) Signal(s syscall.Signal) {
	if !n.Exited() {
		n.current().signal(s)
	}
}

// Kill ends the node without warning: a process by SIGKILL.
func (n *Node) Kill() {
	if n.current() != nil {
		n.Signal(syscall.SIGKILL)
		_ = n.Wait()
	}
}

// Stop ends the node as an operator would.
func (n *Node) Stop() error {
	n.Signal(syscall.SIGTERM)
	return n.Wait()
}

// Wipe kills the node and empties its disk.
func (n *Node) Wipe() *Node {
	n.Kill()
	n.f.must(os.RemoveAll(n.Dir))
	return n
}
