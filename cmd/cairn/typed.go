package main

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/parseinput"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/fileformat"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func durationFlag(f *pflag.FlagSet, value *time.Duration, name string, initial time.Duration, usage string) {
	*value = initial
	f.Var((*parseinput.Duration)(value), name, usage)
}

// refuseEmpty keeps a script's unset variable from passing for a flag that was left out.
func refuseEmpty(f *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if flag := f.Lookup(name); flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
			return usagef("--%s is empty; give it a value, or leave it out", name)
		}
	}
	return nil
}

// heed refuses a value that cannot be right, and warns of one that may be.
func heed(doubt *parseinput.Doubt) error {
	if doubt != nil && doubt.Certain {
		return usagef("%s", doubt.Text)
	}
	if doubt != nil {
		remark("Warning: %s.", doubt.Text)
	}
	return nil
}

func (s *session) knownNodes() (ids []string, err error) {
	list, err := fetch[struct{ Nodes []api.NodeSummary }](s, "/cluster/nodes", nil)
	for _, n := range list.Nodes {
		ids = append(ids, n.ID)
	}
	return ids, err
}

// nameNodes turns the member nodes' names that were given into identifiers.
func (s *session) nameNodes(names ...*string) error {
	names = slices.DeleteFunc(names, func(name *string) bool { return *name == "" || publish.IsURL(*name) })
	if len(names) == 0 {
		return nil
	}
	known, err := s.knownNodes()
	for i := 0; i < len(names) && err == nil; i++ {
		var doubt *parseinput.Doubt
		*names[i], doubt = parseinput.Node(*names[i], known)
		err = heed(doubt)
	}
	return err
}

// nodeID is for operators' verbs, where the CN itself refuses an unknown node.
func (s *session) nodeID(name string) string {
	if name == "" || strings.HasPrefix(name, parseinput.NodePrefix) {
		return name
	}
	known, _ := s.knownNodes() // the call that follows will fail too
	id, _ := parseinput.Node(name, known)
	return id
}

// onNode runs a verb whose first argument is a node.
func onNode(run func(*session, []string) error) func(*session, []string) error {
	return func(s *session, args []string) error {
		args[0] = s.nodeID(args[0])
		return run(s, args)
	}
}

func (s *session) doubtFormat(id string) (*parseinput.Doubt, error) {
	if id == "" {
		return nil, nil
	}
	formats, err := s.cn.Formats(s.ctx)
	if err != nil {
		return nil, err
	}
	return parseinput.Format(id, fileformat.ByExtension(strings.ToLower(strings.TrimPrefix(id, ".")), formats), formats), nil
}

func (s *session) findSubjects(query string, most int) (info dataone.SubjectInfo, err error) {
	err = s.cn.XML(s.ctx, client.Request{Method: http.MethodGet, Path: "accounts", Query: url.Values{"query": {query}, "count": {strconv.Itoa(most)}}}, &info)
	return info, err
}

func (s *session) checkSubjects(subjects ...string) error {
	for _, subject := range subjects {
		known, err := s.subjectsLike(subject)
		if err != nil {
			return err
		}
		if err := heed(parseinput.Subject(subject, known)); err != nil {
			return err
		}
		s.remarkOnGroup(subject, known)
	}
	return nil
}

// subjectsLike returns the accounts and groups that have either half of a subject, as any with one typo does.
func (s *session) subjectsLike(subject string) (known []string, err error) {
	if doubt := parseinput.Subject(subject, nil); doubt != nil && doubt.Certain || dataone.IsSymbolic(subject) {
		return nil, nil
	}
	normal := []rune(dataone.NormalSubject(subject))
	for _, part := range [][]rune{normal, normal[:len(normal)/2], normal[len(normal)/2:]} {
		info, err := s.findSubjects(string(part), 200)
		if err != nil {
			return nil, err
		}
		for _, person := range info.Persons {
			known = append(known, person.Subject)
		}
		for _, group := range info.Groups {
			known = append(known, group.Subject)
		}
	}
	return known, nil
}
