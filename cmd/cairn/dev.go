package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/web/devoidc"
)

const (
	devSubject   = "CN=developer,DC=cairn,DC=test"
	devTokenLife = 90 * 24 * time.Hour
)

type devOptions struct {
	dir            string
	cns, mns, port int
}

func devCommand() *cobra.Command {
	var o devOptions
	cmd := &cobra.Command{
		Use: "dev", Short: "Run a whole federation on this machine", Args: cobra.NoArgs,
		Long:    "Run a whole federation on loopback, each node a process with its log in the directory.\nThe data stays across restarts.",
		Example: "  cairn dev\n  cairn dev stop mn1    # in another terminal, to see it cope\n  cairn dev start mn1",
		RunE:    func(cmd *cobra.Command, _ []string) error { return o.run(cmd.Context()) },
	}
	f := cmd.Flags()
	f.StringVar(&o.dir, "dir", ".cairn", "`directory` for the data, the logs and dev.json")
	f.IntVar(&o.cns, "cns", 3, "number of Coordinating Nodes")
	f.IntVar(&o.mns, "mns", 3, "number of Member Nodes")
	f.IntVar(&o.port, "port", 8400, "first of the ports to use: one for each MN and three for each CN")
	cmd.AddCommand(devSwitch("stop", "Stop one node of the running federation"), devSwitch("start", "Start a stopped node again"))
	return cmd
}

func (o *devOptions) run(ctx context.Context) (err error) {
	if o.cns < 1 || o.cns > 9 || o.mns < 0 || o.mns > 50 || o.port < 1 || o.port+3*o.cns+o.mns > 1<<16 {
		return usagef("--cns is 1 to 9, --mns 0 to 50, and --port must leave room for them below 65536")
	}
	if o.dir, err = filepath.Abs(o.dir); err != nil {
		return err
	}
	if !signal.Ignored(syscall.SIGHUP) { // Under nohup the federation is meant to outlive its terminal.
		var stop context.CancelFunc
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
		defer stop()
	}
	lock, err := disk.Claim(o.dir, "dev", "")
	if err != nil {
		return err
	}
	defer func() { _ = lock.Close() }()
	if _, err := os.Stat(filepath.Join(o.dir, fmt.Sprint("cn", o.cns+1), "raft")); err == nil {
		return usagef("%s holds a cluster of more than %d CNs; raise --cns, or choose another --dir", o.dir, o.cns)
	}
	_ = os.Remove(filepath.Join(o.dir, "dev.json")) // it means "ready"
	provider, err := devoidc.Start(o.callbacks())
	if err != nil {
		return err
	}
	defer provider.Close()
	agency, err := startDevAgency(o.dir)
	if err != nil {
		return err
	}
	defer func() { _ = agency.Close() }()
	info, children, err := o.plan(provider.URL, agency)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel(nil)
	for _, c := range children {
		running.Go(func() { cancel(c.supervise(ctx)) })
	}
	if err := awaitReady(ctx, children, info); err != nil {
		if errors.Is(err, context.Canceled) {
			return nil
		}
		return err
	}
	if err := setDevDOIPrefix(ctx, info); err != nil && ctx.Err() == nil {
		return err
	}
	forget, err := info.publish(o.dir)
	if err != nil {
		return err
	}
	defer forget()
	info.greet(o.dir)
	<-ctx.Done()
	return nil
}

func (o *devOptions) address(offset int) string { return fmt.Sprint("127.0.0.1:", o.port+offset) }

func (o *devOptions) callbacks() (urls []string) {
	for i := range o.cns {
		urls = append(urls, "http://"+o.address(i)+"/portal/callback")
	}
	return urls
}

// plan prepares the secret and the tokens, and lays the nodes out.
func (o *devOptions) plan(provider string, agency *devAgency) (info *devInfo, children []*child, err error) {
	info = &devInfo{SecretFile: filepath.Join(o.dir, "secret"), Subject: devSubject, Agency: agency.url, MNs: []devNode{}}
	if _, missing := os.Stat(info.SecretFile); missing != nil {
		err = auth.CreateSecretFile(info.SecretFile)
	}
	signer, unreadable := openSigner(info.SecretFile)
	if err := errors.Join(err, unreadable); err != nil {
		return nil, nil, err
	}
	info.Token = signer.Sign(auth.Identity{Subject: devSubject}, devTokenLife)
	info.AdminToken = signer.Sign(auth.Identity{Subject: "CN=administrator,DC=cairn,DC=test", Role: auth.Admin}, devTokenLife)
	tokens := map[string]string{"token": info.Token, "admin-token": info.AdminToken}

	address := o.address
	peers := o.cns + o.mns
	for i := range o.cns {
		name := fmt.Sprint("cn", i+1)
		info.CNs = append(info.CNs, "http://"+address(i)+"/cn")
		children = append(children, &child{dir: o.dir, name: name, address: address(i), args: []string{"cn", "--id", name,
			"--raft", address(peers + 2*i), "--gossip", address(peers + 2*i + 1), "--join", address(peers + 1), "--expect", fmt.Sprint(o.cns),
			"--secret-file", info.SecretFile, "--node-down-after", "5s",
			"--oidc-issuer", provider, "--oidc-client-id", devoidc.ClientID, "--oidc-subject", "CN={},DC=cairn,DC=test"}})
		children[i].args = append(children[i].args, agency.flags...)
	}
	for i := range o.mns {
		name := fmt.Sprint("mn", i+1)
		n := devNode{"urn:node:" + name, "http://" + address(o.cns+i) + "/mn"}
		info.MNs, tokens[name+".token"] = append(info.MNs, n), signer.Sign(auth.Identity{Subject: n.ID, Role: auth.Node}, nodeTokenLife)
		children = append(children, &child{dir: o.dir, name: name, address: address(o.cns + i), args: []string{"mn", "--id", n.ID, "--name", name,
			"--cn", strings.Join(info.CNs, ","), "--token-file", filepath.Join(o.dir, name+".token")}})
	}
	for name, token := range tokens {
		err = errors.Join(err, disk.WriteFile(filepath.Join(o.dir, name), []byte(token+"\n")))
	}
	return info, children, err
}
