package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/parseinput"
)

func groupCommand() *cobra.Command {
	var name string
	var owners bool
	create := connected(&cobra.Command{Use: "create GROUP [MEMBER...]", Short: "Make a group, which you then own and belong to", Args: cobra.MinimumNArgs(1)}, asUser,
		func(s *session, args []string) error {
			maker, err := s.subject()
			if err != nil {
				return err
			}
			members := append([]string{maker}, slices.DeleteFunc(args[1:], sameSubject(maker))...)
			return s.saveGroup(http.MethodPost, &dataone.Group{Subject: args[0], Name: cmp.Or(name, args[0]), Members: members}, members[1:])
		})
	create.Flags().StringVar(&name, "name", "", "what people call it")
	change := func(use, short string, add bool) *cobra.Command {
		cmd := connected(&cobra.Command{Use: use + " GROUP MEMBER...", Short: short, Args: cobra.MinimumNArgs(2)}, asUser,
			func(s *session, args []string) error { return s.changeGroup(args[0], args[1:], add, owners) })
		cmd.Flags().BoolVar(&owners, "owner", false, "change who may manage the group, instead of its members")
		return cmd
	}
	cmd := group("group", "Keep groups, which stand for their members wherever a subject is given",
		create, change("add", "Add members", true), change("remove", "Remove members", false),
		connected(&cobra.Command{Use: "show GROUP", Short: "Show a group's owners and members", Args: cobra.ExactArgs(1)}, asUser,
			func(s *session, args []string) error { return s.showGroup(args[0]) }),
		connected(&cobra.Command{Use: "list [WORD]", Short: "List the groups, or those with a word in their names", Args: cobra.MaximumNArgs(1)}, asUser, listGroups))
	cmd.Example = "  cairn group create CN=owl-lab,DC=groups http://orcid.org/0000-0002-1825-0097\n  cairn dataset share doi:10.5072/owls --write CN=owl-lab,DC=groups"
	return cmd
}

func sameSubject(subject string) func(string) bool {
	return func(other string) bool { return dataone.NormalSubject(other) == dataone.NormalSubject(subject) }
}

func (s *session) findGroup(subject string) (*dataone.Group, error) {
	var info dataone.SubjectInfo
	err := s.cn.XML(s.ctx, client.Request{Method: http.MethodGet, Path: "accounts/" + dataone.EscapePath(subject)}, &info)
	if i := slices.IndexFunc(info.Groups, func(g dataone.Group) bool { return sameSubject(subject)(g.Subject) }); i >= 0 {
		return &info.Groups[i], nil
	}
	if err == nil || errors.Is(err, dataone.NotFound) {
		err = dataone.NotFound.Errorf("there is no group %s; `cairn group list` shows them", subject)
	}
	return nil, err
}

// remarkOnGroup says so if a subject among the known ones is a group, since whoever runs it decides who gets what it is given.
func (s *session) remarkOnGroup(subject string, known []string) {
	if !slices.ContainsFunc(known, sameSubject(subject)) {
		return
	}
	if g, err := s.findGroup(subject); err == nil {
		remark("%s is a group of %s. It is run by %s, who can add anyone to it.",
			g.Subject, count(len(g.Members), "member", "members"), strings.Join(g.RightsHolders, " and "))
	}
}

func (s *session) changeGroup(subject string, people []string, add, owners bool) error {
	g, err := s.findGroup(subject)
	if err != nil {
		return err
	}
	list := &g.Members
	if owners {
		list = &g.RightsHolders
	}
	var added []string
	for _, person := range people {
		switch isIn := slices.ContainsFunc(*list, sameSubject(person)); {
		case add && !isIn:
			*list, added = append(*list, person), append(added, person)
		case !add && !isIn:
			return dataone.NotFound.Errorf("%q is not on that list; the nearest is %s", person, cmp.Or(parseinput.Nearest(person, *list), "nobody"))
		case !add:
			*list = slices.DeleteFunc(*list, sameSubject(person))
		}
	}
	if len(g.RightsHolders) == 0 {
		return usagef("a group needs an owner; add another first")
	}
	return s.saveGroup(http.MethodPut, g, added)
}

func (s *session) saveGroup(method string, g *dataone.Group, added []string) error {
	if err := s.checkSubjects(added...); err != nil {
		return err
	}
	if err := s.cn.Call(s.ctx, client.Request{Method: method, Path: "groups", Form: []client.Part{client.Document("group", g)}}); err != nil {
		return err
	}
	return s.showGroup(g.Subject)
}

func (s *session) showGroup(subject string) error {
	g, err := s.findGroup(subject)
	if err != nil {
		return err
	}
	rows := [][]string{{"group", g.Subject}, {"name", g.Name}}
	for _, owner := range g.RightsHolders {
		rows = append(rows, []string{"owner", owner})
	}
	for _, member := range g.Members {
		rows = append(rows, []string{"member", member})
	}
	return show(s, g, func() { printTable(rows) })
}

func listGroups(s *session, args []string) error {
	const most = 10_000
	info, err := s.findSubjects(cmp.Or(args...), most)
	if err != nil {
		return err
	}
	if len(info.Persons)+len(info.Groups) >= most {
		remark("The list is cut short; give a word to narrow it.")
	}
	rows := [][]string{{"GROUP", "MEMBERS", "NAME"}}
	for _, g := range info.Groups {
		rows = append(rows, []string{g.Subject, fmt.Sprint(len(g.Members)), g.Name})
	}
	return show(s, append([]dataone.Group{}, info.Groups...), func() { printTable(rows) })
}
