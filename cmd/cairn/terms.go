package main

import (
	"slices"

	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// grants are the flags that give access. They are repeated, not listed,
// because distinguished names have commas.
type grants struct {
	public              bool
	read, write, manage []string
}

func (g *grants) addFlags(f *pflag.FlagSet) {
	f.BoolVar(&g.public, "public", false, "let anyone read")
	f.StringArrayVar(&g.read, "read", nil, "let this `subject` read; repeat for more")
	f.StringArrayVar(&g.write, "write", nil, "let this `subject` read and publish new versions")
	f.StringArrayVar(&g.manage, "manage", nil, "let this `subject` also change who has access")
}

func (g *grants) rights(s *session) (rights []access.Right, err error) {
	add := func(permission dataone.Permission, subjects ...string) {
		for _, subject := range subjects {
			rights = append(rights, access.Right{Subject: subject, Permission: permission})
		}
	}
	add(dataone.Read, g.read...)
	if g.public {
		add(dataone.Read, dataone.Public)
	}
	add(dataone.Write, g.write...)
	add(dataone.ChangePermission, g.manage...)
	return rights, s.checkSubjects(slices.Concat(g.read, g.write, g.manage)...)
}

// publishing is the flags that put and dataset publish share.
type publishing struct {
	// doi is only for datasets.
	doi bool
	grants
	selection publish.Selection
	node      string
	replicas  int32
	policy    dataone.ReplicationPolicy
	dryRun    bool
	wait      bool
}

func (p *publishing) addFlags(f *pflag.FlagSet) {
	p.grants.addFlags(f)
	f.StringVar(&p.node, "mn", "", "the member node's name or URL (default: any)")
	f.Int32Var(&p.replicas, "replicas", -1, "copies beyond the original; -1 leaves it to the federation")
	f.StringSliceVar(&p.policy.Preferred, "prefer", nil, "`nodes` to copy to first")
	f.StringSliceVar(&p.policy.Blocked, "block", nil, "`nodes` never to copy to")
	f.BoolVar(&p.selection.Hidden, "hidden", false, "include names that start with a dot")
	f.StringArrayVar(&p.selection.Exclude, "exclude", nil, "leave out names, or paths in the folder, that match this `pattern`; repeat for more")
	f.BoolVar(&p.dryRun, "dry-run", false, "say what would be published, and change nothing")
	f.BoolVar(&p.wait, "wait", false, "wait until the copies are made, and exit with 6 if they cannot be")
}

// seeToCopies ends a command that has published objects.
func (p *publishing) seeToCopies(s *session, pids []string) error {
	switch {
	case p.dryRun:
	case p.wait:
		return s.quietly().AwaitCopies(s.ctx, pids)
	default:
		s.quietly().RemarkOnCopies(s.ctx, pids)
	}
	return nil
}

func (p *publishing) terms(s *session) (t publish.Terms, err error) {
	if t.Subject, err = s.subject(); err != nil {
		return t, err
	}
	if t.Grant, err = p.rights(s); err != nil {
		return t, err
	}
	nodes := []*string{&p.node}
	for _, list := range [][]string{p.policy.Preferred, p.policy.Blocked} {
		for i := range list {
			nodes = append(nodes, &list[i])
		}
	}
	if err := s.nameNodes(nodes...); err != nil {
		return t, err
	}
	t.Node, t.Verify = p.node, p.wait
	if p.replicas >= 0 {
		p.policy.NumberReplicas = &p.replicas
	}
	if p.replicas >= 0 || len(p.policy.Preferred)+len(p.policy.Blocked) > 0 {
		p.policy.ReplicationAllowed, t.Replication = new(p.replicas != 0), &p.policy
	}
	return t, nil
}
