package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/publish"
)

type download struct {
	Identifier string `json:"identifier"`
	Path       string `json:"path"`
	Size       int64  `json:"size"`
	Node       string `json:"node,omitempty"` // empty if the file was there already
	Archived   bool   `json:"archived,omitempty"`
}

// getting is one run of get.
type getting struct {
	*session
	output                 string
	several, force, hidden bool
	// saved has the paths that this run has given to objects.
	saved    map[string]bool
	done     []download
	failures []error
}

// getPage is how many objects are looked up, and then fetched, together.
const getPage = 1024

func getCommand() *cobra.Command {
	g := &getting{saved: map[string]bool{}, done: []download{}}
	cmd := connected(&cobra.Command{
		Use: "get [ID...]", Short: "Download objects and check them",
		Long: "Download objects, trying each copy in turn until one matches the checksum.\nA file gets its name only when it is whole; an interrupted download resumes.\n" +
			"Without identifiers, it takes the first word of each line of standard input.",
		Example: "  cairn get doi:10.5072/survey/sites.csv\n  cairn get lake-temperatures --output - | head\n" +
			"  cairn put survey/ | cairn get --output copy/",
	}, asUser, func(s *session, args []string) error {
		if g.output == "-" && s.json {
			return usagef("--json and --output - both want standard output")
		}
		ids, err := s.identifiers(args)
		if err != nil {
			return err
		}
		g.session, g.several = s, len(ids) > 1
		if !g.several && g.output != "-" {
			s.remarkOnDataset(ids[0], "does not fetch", "get")
		}
		err = g.quietly().LookAhead(s.ctx, ids, getPage, g.getAll)
		return errors.Join(append(g.failures, err, show(s, g.done, func() {}))...)
	})
	cmd.Flags().StringVarP(&g.output, "output", "o", "", "`file` to write, a folder, or - for standard output (default: the object's own name, here)")
	cmd.Flags().BoolVar(&g.force, "force", false, "replace files of the same name that have other content")
	cmd.Flags().BoolVar(&g.hidden, "hidden", false, "keep a dot at the start of a name")
	return cmd
}

func (s *session) federation(bar *progressbar.ProgressBar) publish.Federation {
	return publish.Federation{CN: s.cn, Token: s.token, Tickets: s.tickets, SendToken: s.sendToken, HTTP: s.http,
		Progress: func(n int64) { _ = bar.Add64(n) },
		Remark: func(text string) {
			_ = bar.Clear()
			say(text)
		},
	}
}

// place returns an object's path in the output folder, and whether it is there already.
func (g *getting) place(m *dataone.SystemMetadata) (path string, there bool, err error) {
	name, given := publish.LocalName(m, g.hidden)
	path = filepath.Join(g.output, name)
	if _, err := os.Lstat(path); err == nil {
		switch there = publish.Has(path, m); {
		case there:
		case g.saved[path]:
			return "", false, fmt.Errorf("%s: %w, from another of these objects; get this one alone, with --output", path, os.ErrExist)
		case !g.force:
			return "", false, fmt.Errorf("%s: %w with other content; name another file with --output, or replace it with --force", path, os.ErrExist)
		}
	}
	if withDots, _ := publish.LocalName(m, true); name != given && withDots == given {
		remark("%q is saved as %q; --hidden keeps the dot.", given, name)
	} else if name != given && filepath.IsLocal(given) {
		remark("%q is saved as %q, since its name is unsafe or too long.", given, name)
	}
	g.saved[path] = true
	return path, there, nil
}

// getAll fetches objects together, unless they are streamed, and reports on them in their order.
func (g *getting) getAll(ids []string, found []publish.Found) (err error) {
	for len(found) > 0 && err == nil {
		count := g.countApart(found)
		err = g.getTogether(ids[:count], found[:count])
		ids, found = ids[count:], found[count:]
	}
	return err
}

// countApart returns how many of the first objects cannot be one file, through a link or on a disk that ignores case.
// The next is then checked against what they have left there.
func (g *getting) countApart(found []publish.Found) int {
	places, folders := map[string]bool{}, map[string]string{}
	for i, one := range found {
		if one.Err != nil || !g.several || g.output == "-" {
			continue
		}
		name, _ := publish.LocalName(one.Meta, g.hidden)
		folder, base := filepath.Split(filepath.Join(g.output, name))
		if _, known := folders[folder]; !known {
			_ = os.MkdirAll(folder, 0o777) // saving the file says what is wrong
			actual, _ := filepath.EvalSymlinks(folder)
			folders[folder], _ = filepath.Abs(actual)
		}
		place := strings.ToLower(norm.NFC.String(filepath.Join(folders[folder], base)))
		if places[place] {
			return i
		}
		places[place] = true
	}
	return len(found)
}

func (g *getting) getTogether(ids []string, found []publish.Found) error {
	var all, wanted []*publish.Download
	var bytes int64
	for _, one := range found {
		d := &publish.Download{Meta: one.Meta, Locations: one.Locations, Path: g.output, Err: one.Err}
		if all = append(all, d); d.Err == nil && g.prepare(d) {
			wanted, bytes = append(wanted, d), bytes+d.Meta.Size
		}
	}
	bar := newBar(bytes, "downloading")
	err := g.federation(bar).GetMany(g.ctx, wanted)
	_ = bar.Clear()
	for _, d := range wanted {
		if d.Node == "" && d.Err == nil { // its turn never came
			d.Meta = nil
		}
	}
	for i, d := range all {
		g.report(ids[i], d)
	}
	return err
}

// prepare finds an object its path, and reports whether it is yet to be fetched.
func (g *getting) prepare(d *publish.Download) (wanted bool) {
	if d.Meta.Archived {
		remark("%s is archived: its owner has withdrawn it from use.", d.Meta.Identifier)
	}
	switch info, missing := os.Stat(g.output); {
	case g.output == "-" || missing == nil && !info.IsDir() && !info.Mode().IsRegular(): // a pipe or a device
		d.Node, d.Err = g.stream(d)
		return false
	case g.output == "" || g.several || strings.HasSuffix(g.output, "/") || missing == nil && info.IsDir():
		var there bool
		d.Path, there, d.Err = g.place(d.Meta)
		return !there && d.Err == nil
	}
	return !publish.Has(d.Path, d.Meta)
}

// stream sends nothing on until all of it has been checked.
func (g *getting) stream(d *publish.Download) (node string, err error) {
	dir, err := os.MkdirTemp("", "cairn-")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	checked, bar := filepath.Join(dir, "object"), newBar(d.Meta.Size, "downloading")
	node, err = g.federation(bar).Get(g.ctx, d.Meta, d.Locations, checked)
	if _ = bar.Clear(); err != nil {
		return "", err
	}
	return node, pour(checked, g.output)
}

func (g *getting) report(id string, d *publish.Download) {
	switch {
	case d.Err != nil:
		g.failures = append(g.failures, fmt.Errorf("%s: %w", id, d.Err))
	case d.Meta == nil:
	case g.json:
		g.done = append(g.done, download{Identifier: d.Meta.Identifier, Path: d.Path, Size: d.Meta.Size, Node: d.Node, Archived: d.Meta.Archived})
	case g.output != "-":
		fmt.Println(printable(d.Path))
	}
}

func pour(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	out := os.Stdout
	if to != "-" {
		if out, err = os.OpenFile(to, os.O_WRONLY, 0); err != nil {
			return err
		}
		defer func() { _ = out.Close() }()
	}
	_, err = io.Copy(out, in)
	return err
}
