package testcluster

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
)

// links can cut the peer connections between CNs that run in this process.
type links struct {
	mu     sync.Mutex
	inside []string // on the far side of the partition
	conns  []net.Conn
}

func (l *links) dialer(from string) func(context.Context, string, string) (net.Conn, error) {
	return func(ctx context.Context, to, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		if err != nil {
			return nil, err
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		if slices.Contains(l.inside, from) != slices.Contains(l.inside, to) {
			return nil, errors.Join(errors.New("partitioned"), conn.Close())
		}
		l.conns = append(l.conns, conn)
		return conn, nil
	}
}

// Partition cuts the given CNs off from the others; clients still reach all.
// With none it heals. It is for nodes in this process.
func (f *Federation) Partition(nodes ...*Node) {
	l := &f.links
	l.mu.Lock()
	defer l.mu.Unlock()
	l.inside = nil
	for _, n := range nodes {
		l.inside = append(l.inside, n.ID)
	}
	for _, conn := range l.conns {
		_ = conn.Close()
	}
	l.conns = nil
}
