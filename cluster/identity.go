package cluster

import (
	"crypto/rand"
	"path/filepath"
	"strings"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// identity is what a node remembers about itself.
//
// Raft knows a node as "ID/Disk". A node that lost its disk has forgotten its
// votes, and under a new Disk it is a stranger that answers no call meant for
// its old self.
type identity struct {
	Disk    string   `json:"disk"`
	Cluster string   `json:"cluster,omitempty"`
	Boots   uint64   `json:"boots"`
	Removed bool     `json:"removed,omitempty"`
	Peers   []string `json:"peers,omitempty"` // gossip addresses last seen alive
}

type identityFile struct {
	path  string
	mu    sync.Mutex
	value identity
}

func openIdentity(dir string) (*identityFile, error) {
	f := &identityFile{path: filepath.Join(dir, "identity.json")}
	var err error
	if f.value, err = disk.ReadJSON[identity](f.path); err != nil {
		return nil, err
	}
	if f.value.Removed {
		return nil, ErrRemoved
	}
	return f, f.update(func(id *identity) {
		id.Boots++
		if id.Disk == "" {
			id.Disk = randomName()
		}
	})
}

func (f *identityFile) get() identity {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.value
}

func (f *identityFile) update(change func(*identity)) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	next := f.value
	change(&next)
	if err := disk.WriteJSON(f.path, next); err != nil {
		return err
	}
	f.value = next
	return nil
}

func randomName() string { return strings.ToLower(rand.Text()[:12]) }

// nodeID returns the operator's name for a Raft server.
func nodeID(server raft.ServerID) string {
	id, _, _ := strings.Cut(string(server), "/")
	return id
}

// A Raft address is "server@host:port", so that whoever dials it can say whom
// it expects to find.
func raftAddress(server raft.ServerID, hostPort string) raft.ServerAddress {
	return raft.ServerAddress(string(server) + "@" + hostPort)
}

func splitAddress(address raft.ServerAddress) (server raft.ServerID, hostPort string) {
	id, hostPort, _ := strings.Cut(string(address), "@")
	return raft.ServerID(id), hostPort
}
