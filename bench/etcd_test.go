package bench

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// etcd is three members with default settings.
type etcd struct {
	b       testing.TB
	args    [3][]string
	members [3]*exec.Cmd
	clients [3]*clientv3.Client
}

// startEtcd has peers reach each member at the address that through gives.
func startEtcd(b testing.TB, newAddress func() string, through func(string) string) *etcd {
	e, dir := &etcd{b: b}, b.TempDir()
	var peers []string
	for i := range e.args {
		name, listen, serve := fmt.Sprint("etcd", i), newAddress(), "http://"+newAddress()
		peer := "http://" + through(listen)
		peers = append(peers, name+"="+peer)
		e.args[i] = []string{"--name", name, "--data-dir", filepath.Join(dir, name), "--listen-peer-urls", "http://" + listen, "--initial-advertise-peer-urls", peer,
			"--listen-client-urls", serve, "--advertise-client-urls", serve}
		var err error
		e.clients[i], err = clientv3.New(clientv3.Config{Endpoints: []string{serve}, Logger: zap.NewNop()})
		must(b, err)
	}
	for i := range e.args {
		e.args[i] = append(e.args[i], "--initial-cluster", strings.Join(peers, ","))
		e.start(i)
		b.Cleanup(func() { e.kill(i); _ = e.clients[i].Close() })
	}
	for i := range e.args {
		e.ready(i)
	}
	return e
}

func (e *etcd) start(i int) {
	e.members[i] = exec.Command(filepath.Join(testenv.Root(), "bin", "etcd"), e.args[i]...)
	must(e.b, e.members[i].Start())
}

func (e *etcd) kill(i int) { _, _ = e.members[i].Process.Kill(), e.members[i].Wait() }

func (e *etcd) ready(i int) {
	testcluster.Eventually(e.b, "etcd", func() error {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_, err := e.clients[i].Get(ctx, "ready")
		return err
	})
}

func (e *etcd) putIfAbsent(ctx context.Context, node int, value string, ids ...string) error {
	absent, puts := make([]clientv3.Cmp, len(ids)), make([]clientv3.Op, len(ids))
	for i, id := range ids {
		absent[i], puts[i] = clientv3.Compare(clientv3.CreateRevision(id), "=", 0), clientv3.OpPut(id, value)
	}
	answer, err := e.clients[node].Txn(ctx).If(absent...).Then(puts...).Commit()
	if err == nil && !answer.Succeeded {
		return errors.New("taken")
	}
	return err
}

func (e *etcd) reserve(node int, id string) error { return e.putIfAbsent(ctx, node, reader, id) }
func (e *etcd) reserveAll(node int, ids []string) error {
	return e.putIfAbsent(ctx, node, reader, ids...)
}

func (e *etcd) register(node int, id string) error {
	m, _ := varied(id)
	return e.putIfAbsent(ctx, node, string(dataone.AppendXML(nil, m)), id)
}

func (e *etcd) get(node int, id string, least int) error {
	answer, err := e.clients[node].Get(ctx, id)
	if err == nil && (len(answer.Kvs) != 1 || len(answer.Kvs[0].Value) < least) {
		return errors.New("missing " + id)
	}
	return err
}

func (e *etcd) resolve(node int, id string) error    { return e.get(node, id, 900) }
func (e *etcd) isReserved(node int, id string) error { return e.get(node, id, 1) }

func (e *etcd) resolveAll(node int, ids []string) error {
	gets := make([]clientv3.Op, len(ids))
	for i, id := range ids {
		gets[i] = clientv3.OpGet(id)
	}
	answer, err := e.clients[node].Txn(ctx).Then(gets...).Commit()
	for i := 0; err == nil && i < len(ids); i++ {
		if len(answer.Responses[i].GetResponseRange().Kvs) != 1 {
			err = errors.New("missing " + ids[i])
		}
	}
	return err
}

func (*etcd) catchUp() error { return nil }

func (e *etcd) pids() (pids []int) {
	for _, member := range e.members {
		pids = append(pids, member.Process.Pid)
	}
	return pids
}

func (e *etcd) status(i int) *clientv3.StatusResponse {
	status, err := e.clients[i].Status(ctx, e.clients[i].Endpoints()[0])
	must(e.b, err)
	return status
}

func (e *etcd) term() uint64 { return e.status(0).RaftTerm }

func (e *etcd) killLeader() (survivor int, revive func()) {
	for i := 0; ; i = (i + 1) % 3 {
		if status := e.status(i); status.Leader == status.Header.MemberId {
			e.kill(i)
			return (i + 1) % 3, func() { e.start(i); e.ready(i) }
		}
	}
}
