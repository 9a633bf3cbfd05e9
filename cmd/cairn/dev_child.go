package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

const devPoll = 50 * time.Millisecond

// child is one node of `cairn dev`. It runs unless DIR/NAME.stopped exists.
type child struct {
	dir, name, address string
	args               []string
	wasReady           atomic.Bool
}

func (c *child) path(suffix string) string { return filepath.Join(c.dir, c.name+suffix) }

func (c *child) stopped() bool {
	_, err := os.Stat(c.path(".stopped"))
	return err == nil
}

func (c *child) running() bool {
	_, err := os.Stat(c.path(".running"))
	return err == nil
}

var errAskedToStop = errors.New("it was asked to stop")

// supervise returns an error only if the node fails before it was ever ready.
func (c *child) supervise(ctx context.Context) error {
	_ = os.Remove(c.path(".stopped"))
	for ok := true; ok; ok = notify.Sleep(ctx, devPoll) {
		if c.stopped() {
			continue
		}
		err := c.run(ctx)
		switch {
		case ctx.Err() != nil:
		case errors.Is(err, errAskedToStop): // and perhaps to start again since
			fmt.Printf("%s has stopped; `cairn dev start %s` brings it back\n", c.name, c.name)
		case !c.wasReady.Load():
			log, _ := os.ReadFile(c.path(".log"))
			lines := strings.Split(strings.TrimSpace(string(log)), "\n")
			return fmt.Errorf("%s did not start (%w): %s\nIf a port is taken, choose others with --port", c.name, err, lines[len(lines)-1])
		default:
			fmt.Printf("%s has stopped; `cairn dev start %s` brings it back\n", c.name, c.name)
			_ = os.WriteFile(c.path(".stopped"), nil, 0o600) // failing that, it restarts
		}
	}
	return nil
}

// run holds the node's standard input open, so that the node ends with this
// process however that ends.
func (c *child) run(ctx context.Context) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	log, err := os.OpenFile(c.path(".log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	cmd := exec.Command(self, append(c.args, "--data", c.path(""), "--http", c.address, "--supervised")...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "CAIRN_") && !strings.HasPrefix(entry, "CAIRN_LOG_")
	})
	cmd.Stdout, cmd.Stderr = log, log
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return err
	}
	ctx, exited := context.WithCancel(ctx)
	defer exited()
	var asked atomic.Bool
	go func() {
		for notify.Sleep(ctx, devPoll) && !c.stopped() {
		}
		asked.Store(ctx.Err() == nil)
		if os.Remove(c.path(".kill")) == nil {
			_ = cmd.Process.Kill() // it may have ended already
		}
		_ = lifeline.Close()
	}()
	_ = os.WriteFile(c.path(".running"), nil, 0o600) // failing that, a stop returns a moment early
	defer func() { _ = os.Remove(c.path(".running")) }()
	if err = cmd.Wait(); asked.Load() {
		return errAskedToStop
	}
	return cmp.Or(err, errors.New("it exited"))
}

func (c *child) ready(ctx context.Context) bool {
	node := client.New(client.Config{URLs: []string{"http://" + c.address}, Timeout: time.Second})
	return node.Call(ctx, client.Request{Method: http.MethodGet, Path: "/readyz"}) == nil
}

// awaitReady waits until every node is ready, and listed as up by CNs that take
// this federation's token: another's could be on the same ports.
func awaitReady(ctx context.Context, children []*child, info *devInfo) error {
	cn := client.New(client.Config{URLs: info.CNs, Timeout: time.Second, Token: func() string { return info.Token }})
	for deadline := time.Now().Add(time.Minute); notify.Sleep(ctx, devPoll); {
		waiting := slices.IndexFunc(children, func(c *child) bool { return !c.ready(ctx) })
		if waiting < 0 {
			nodes, _ := cn.Nodes(ctx)
			waiting = slices.IndexFunc(children, func(c *child) bool {
				return !slices.ContainsFunc(nodes, func(n dataone.Node) bool { return n.Identifier == "urn:node:"+c.name && n.State == dataone.StateUp })
			})
		}
		if waiting < 0 {
			for _, c := range children {
				c.wasReady.Store(true)
			}
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%s is not ready after a minute; see %s", children[waiting].name, children[waiting].path(".log"))
		}
	}
	return context.Cause(ctx)
}

func devSwitch(verb, short string) *cobra.Command {
	var kill bool
	cmd := &cobra.Command{Use: verb + " NAME", Short: short, Args: cobra.ExactArgs(1), Example: "  cairn dev " + verb + " mn1",
		RunE: func(cmd *cobra.Command, args []string) error {
			info := findDev()
			if info == nil {
				return usagef("no `cairn dev` is running")
			}
			c := &child{dir: filepath.Dir(info.SecretFile), name: strings.TrimPrefix(args[0], "urn:node:")}
			url, known := info.urls()[c.name]
			if !known {
				return usagef("there is no node %q; the names are like cn1 and mn1", args[0])
			}
			err := os.RemoveAll(c.path(".stopped"))
			if kill && c.running() {
				err = os.WriteFile(c.path(".kill"), nil, 0o600)
			}
			if verb == "stop" {
				err = errors.Join(err, os.WriteFile(c.path(".stopped"), nil, 0o600))
			}
			node := client.New(client.Config{URLs: []string{url}, Timeout: time.Second})
			done := func() bool { return node.Ping(cmd.Context()) == nil }
			if verb == "stop" {
				done = func() bool { return !c.running() && node.Ping(cmd.Context()) != nil }
			}
			for deadline := time.Now().Add(30 * time.Second); err == nil && !done(); {
				if !notify.Sleep(cmd.Context(), devPoll) || time.Now().After(deadline) {
					err = fmt.Errorf("%s did not %s; see %s", c.name, verb, c.path(".log"))
				}
			}
			return err
		}}
	if verb == "stop" {
		cmd.Flags().BoolVar(&kill, "kill", false, "end it with SIGKILL, as a crash would")
	}
	return cmd
}
