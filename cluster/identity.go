package cluster

import (
	"crypto/rand"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/raftlog"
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
	// Seeded is the index of the restored state from which the node founds its cluster.
	Seeded uint64 `json:"seeded,omitempty"`
	// FoundedAlone is set if the node was empty, and founded its cluster with no other.
	FoundedAlone bool `json:"foundedAlone,omitempty"`
	// Second is set once such a node has been called by a cluster that it belonged to before.
	Second bool `json:"second,omitempty"`
	// Outvoted is set while its state is known to differ from a quorum's.
	Outvoted bool `json:"outvoted,omitempty"`
}

const identityName = "identity.json"

type identityFile struct {
	path string
	// existed is set if the file was there at the start, and checked if it had a checksum then.
	existed, checked bool
	// readOnly keeps changes in memory. Writing the file would add a checksum, which says that the log has them too.
	readOnly bool

	mu    sync.Mutex
	value identity
}

// readIdentity returns a blank identity together with any error.
func readIdentity(dir string) (*identityFile, error) {
	f := &identityFile{path: filepath.Join(dir, identityName)}
	_, missing := os.Stat(f.path)
	var err error
	f.value, f.checked, err = readChecked[identity](f.path)
	f.existed = missing == nil
	return f, err
}

// past returns what the identity, as it was read, says of the log.
func (f *identityFile) past() raftlog.Past {
	id := f.get()
	return raftlog.Past{Exists: id.Boots > 0 && id.Cluster != "", Checked: id.Boots > 0 && f.checked}
}

// countBoot comes after the log is opened, so that a checksum here means checksums there.
func (f *identityFile) countBoot() error {
	return f.update(func(id *identity) {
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
	if !f.readOnly {
		if err := writeChecked(f.path, next); err != nil {
			return err
		}
	}
	f.value = next
	return nil
}

func (f *identityFile) scrub(keep keepDamaged) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return rewriteIfDamaged(f.path, f.value, keep)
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
