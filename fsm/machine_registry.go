package fsm

import (
	"maps"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
)

// registry mirrors in memory the small tables that nearly every request needs.
// Views share it, so a change makes a new one.
type registry struct {
	settings Settings
	nodes    []*Node // by identifier
	formats  map[string]dataone.ObjectFormat
	revoked  map[string]dataone.Time
	reopened map[string][]reopening
	quotas   map[string]int64 // of the subjects that have their own
	// followsStandard is the format's answer to View.followsStandardNodes.
	followsStandard bool
	// identities caches what each subject may act as. A change to accounts or
	// groups starts an empty one.
	identities *lru.Cache[string, identity]
}

// The sections of the registered table.
const (
	sectionSettings = 's'
	sectionNodes    = 'n'
	sectionFormats  = 'f'
	sectionRevoked  = 'r'
	sectionReopened = 'o'
	sectionQuotas   = 'q'
)

func registryKey(section byte, name string) key { return registered.key().tag(section).str(name) }

func (v *View) loadRegistry() *registry {
	r := &registry{revoked: map[string]dataone.Time{}, reopened: map[string][]reopening{}, quotas: map[string]int64{},
		identities: newIdentityCache(), followsStandard: v.followsStandardNodes()}
	r.settings, r.formats = v.assumedDefaults()
	for k, value := range v.scan(registered.key(), nil) {
		switch name := k[1:].text(); k[0] {
		case sectionSettings:
			r.settings = decode[Settings](v, value)
		case sectionNodes:
			r.nodes = append(r.nodes, new(decode[Node](v, value)))
		case sectionFormats:
			r.formats[name] = decode[dataone.ObjectFormat](v, value)
		case sectionRevoked:
			r.revoked[name] = decode[dataone.Time](v, value)
		case sectionQuotas:
			r.quotas[name] = decode[int64](v, value)
		case sectionReopened:
			r.reopened[name] = decode[[]reopening](v, value)
		}
	}
	return r
}

func newIdentityCache() *lru.Cache[string, identity] { return must(lru.New[string, identity](4096)) }

func (r *registry) findNode(id string) (int, bool) {
	return slices.BinarySearchFunc(r.nodes, id, func(n *Node, id string) int { return strings.Compare(n.Identifier(), id) })
}

// node returns nil for an unknown node.
func (r *registry) node(id string) *Node {
	if i, found := r.findNode(id); found {
		return r.nodes[i]
	}
	return nil
}

// editRegistry returns a shallow copy to change.
func (t *txn) editRegistry() *registry {
	t.registry = new(*t.registry)
	return t.registry
}

func (t *txn) saveSettings(s Settings) {
	t.editRegistry().settings = s
	t.set(registryKey(sectionSettings, ""), encode(s))
}

// saveQuota takes a subject's own quota away if it is given nil.
func (t *txn) saveQuota(subject string, bytes *int64) {
	r := t.editRegistry()
	r.quotas = maps.Clone(r.quotas)
	if bytes == nil {
		delete(r.quotas, subject)
		t.delete(registryKey(sectionQuotas, subject))
		return
	}
	r.quotas[subject] = *bytes
	t.set(registryKey(sectionQuotas, subject), encode(*bytes))
}

// wouldKeep reports whether the CNs keep the bytes of an object with such metadata.
func (r *registry) wouldKeep(m *dataone.SystemMetadata) bool {
	return r.keptByCoordinators(m.FormatID) && r.settings.Preserves(m.Size)
}

func (t *txn) saveNode(n Node) {
	r := t.editRegistry()
	r.nodes = slices.Clone(r.nodes)
	if i, found := r.findNode(n.Identifier()); found {
		r.nodes[i] = &n
	} else {
		r.nodes = slices.Insert(r.nodes, i, &n)
	}
	t.set(registryKey(sectionNodes, n.Identifier()), encode(n))
}

func (t *txn) deleteNode(id string) {
	r := t.editRegistry()
	r.nodes = slices.DeleteFunc(slices.Clone(r.nodes), func(n *Node) bool { return n.Identifier() == id })
	t.delete(registryKey(sectionNodes, id))
}

func (t *txn) saveFormats(formats []dataone.ObjectFormat) {
	r := t.editRegistry()
	r.formats = maps.Clone(r.formats)
	for _, f := range formats {
		r.formats[f.ID] = f
		t.set(registryKey(sectionFormats, f.ID), encode(f))
	}
}
