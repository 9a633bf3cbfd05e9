package transfer

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// A group's name means something only in its own federation. So every export says whom its groups stood for,
// and an import shares nothing with a name that stands for others.

const groupsFolder = "groups/"

// sharedWith returns, in normal form, all whom an object is open to, or will be once nothing holds it back.
func sharedWith(record *portable.Object) []string {
	shared := record.Meta
	shared.AccessPolicy = access.Union(record.Meta.AccessPolicy, record.Policy())
	return access.Named(&shared, dataone.NormalSubject)
}

// peopleOf returns, in normal form, a group's members and those who can make themselves so.
func peopleOf(group *dataone.Group) (people []string) {
	for _, subject := range slices.Concat(group.Members, group.RightsHolders) {
		people = append(people, dataone.NormalSubject(subject))
	}
	return people
}

// fetchGroup returns nil if a subject, in normal form, is no group's. Anyone may ask.
func fetchGroup(ctx context.Context, cn *client.Client, subject string) (*dataone.Group, error) {
	if dataone.IsSymbolic(subject) {
		return nil, nil
	}
	var info dataone.SubjectInfo
	err := cn.XML(ctx, client.Request{Method: http.MethodGet, Path: "accounts/" + dataone.EscapePath(subject)}, &info)
	if errors.Is(err, dataone.NotFound) {
		return nil, nil
	}
	for i := range info.Groups {
		if dataone.NormalSubject(info.Groups[i].Subject) == subject {
			return &info.Groups[i], err
		}
	}
	return nil, err
}

// writeGroups is for an export without the federation's own records. It also takes the groups within groups.
func (e *exporter) writeGroups(ctx context.Context) error {
	if e.Administrator && len(e.IDs) == 0 {
		return nil
	}
	o, err := e.open(groupsID)
	if err != nil {
		return err
	}
	if len(e.IDs) > 0 { // the folder keeps what earlier runs have named
		earlier, _ := readFolder[dataone.Group](o, o.Files(), groupsFolder) // without which an import only takes less
		for _, group := range earlier {
			e.subjects[dataone.NormalSubject(group.Subject)] = true
		}
	}
	var groups []dataone.Group
	for next := slices.Sorted(maps.Keys(e.subjects)); len(next) > 0; next = next[1:] {
		group, err := fetchGroup(ctx, e.CN, next[0])
		if err != nil {
			return err
		}
		if group == nil {
			continue
		}
		groups = append(groups, *group)
		for _, subject := range peopleOf(group) {
			if !e.subjects[subject] {
				e.subjects[subject], next = true, append(next, subject)
			}
		}
	}
	if len(groups) == 0 {
		return nil
	}
	version := newVersion(now(), e.Subject, "The groups that the objects are shared with")
	if err := keepFolder(o, version, groupsFolder, groups); err != nil {
		return err
	}
	if err := o.Append(version); err != nil {
		return err
	}
	e.ids = append(e.ids, groupsID)
	return e.root.Commit(o)
}

// strangers tells which of an export's subjects stand for other people here.
type strangers struct {
	cn *client.Client

	mu sync.Mutex
	// there has the export's groups, and imported those of them that this federation has taken. Both are by normal forms.
	there    map[string]*dataone.Group
	imported map[string]bool
	// verdicts is true for a subject that is known to stand for others, and false for one that is known not to.
	verdicts map[string]bool
}

func newStrangers(cn *client.Client, from source) *strangers {
	s := &strangers{cn: cn, there: map[string]*dataone.Group{}, imported: map[string]bool{}, verdicts: map[string]bool{}}
	for i, group := range from.groups {
		s.there[dataone.NormalSubject(group.Subject)] = &from.groups[i]
	}
	if from.records != nil {
		for i, group := range from.records.Groups {
			subject := dataone.NormalSubject(group.Subject)
			s.there[subject], s.imported[subject] = &from.records.Groups[i], true
		}
	}
	return s
}

// add takes a name that the CNs have found in conflict.
func (s *strangers) add(subject string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.verdicts[dataone.NormalSubject(subject)] = true
}

// firstOf returns one of some subjects that stands for other people here, or "".
func (s *strangers) firstOf(ctx context.Context, subjects []string) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, subject := range subjects {
		isStrange, isKnown := s.verdicts[subject]
		if !isKnown {
			var err error
			if isStrange, err = s.leadsToOthers(ctx, subject, map[string]bool{}); err != nil {
				return "", err
			}
			s.verdicts[subject] = isStrange
		}
		if isStrange {
			return subject, nil
		}
	}
	return "", nil
}

// leadsToOthers reports whether a group of that name here, or any within it, has someone whom it did not have there.
func (s *strangers) leadsToOthers(ctx context.Context, subject string, seen map[string]bool) (bool, error) {
	if isStrange, isKnown := s.verdicts[subject]; isKnown || seen[subject] {
		return isStrange, nil
	}
	seen[subject] = true
	here, there := s.there[subject], s.there[subject]
	if !s.imported[subject] {
		var err error
		if here, err = fetchGroup(ctx, s.cn, subject); here == nil || err != nil {
			return false, err
		}
	}
	if there == nil {
		return true, nil
	}
	had := slices.Sorted(slices.Values(peopleOf(there)))
	for _, person := range peopleOf(here) {
		if _, wasThere := slices.BinarySearch(had, person); !wasThere {
			return true, nil
		}
		if isStrange, err := s.leadsToOthers(ctx, person, seen); isStrange || err != nil {
			return isStrange, err
		}
	}
	return false, nil
}
