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
	saved map[string]bool
}

func getCommand() *cobra.Command {
	g := &getting{saved: map[string]bool{}}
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
		ids, err := identifiers(args)
		if err != nil {
			return err
		}
		g.session, g.several = s, len(ids) > 1
		if !g.several && g.output != "-" {
			s.remarkOnDataset(ids[0], "does not fetch", "get")
		}
		found, err := s.cn.ResolveAll(s.ctx, ids)
		done := []download{}
		for i, r := range found {
			var d download
			var failure error = r.Err
			if r.Err == nil {
				d, failure = g.get(&r.ObjectLocationList)
			}
			if failure != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", ids[i], failure))
			} else if done = append(done, d); !s.json && g.output != "-" {
				fmt.Println(printable(d.Path))
			}
		}
		return errors.Join(err, show(s, done, func() {}))
	})
	cmd.Flags().StringVarP(&g.output, "output", "o", "", "`file` to write, a folder, or - for standard output (default: the object's own name, here)")
	cmd.Flags().BoolVar(&g.force, "force", false, "replace files of the same name that have other content")
	cmd.Flags().BoolVar(&g.hidden, "hidden", false, "keep a dot at the start of a name")
	return cmd
}

func (s *session) federation(bar *progressbar.ProgressBar) publish.Federation {
	return publish.Federation{CN: s.cn, Token: s.token, HTTP: s.http,
		Progress: func(n int64) { _ = bar.Add64(n) },
		Remark: func(text string) {
			_ = bar.Clear()
			say(text)
		},
	}
}

// place returns an object's path in the output folder.
func (g *getting) place(m *dataone.SystemMetadata) (string, error) {
	name, given := publish.LocalName(m, g.hidden)
	path := filepath.Join(g.output, name)
	if _, err := os.Lstat(path); err == nil && !publish.Has(path, m) {
		if g.saved[path] {
			return "", fmt.Errorf("%s: %w, from another of these objects; get this one alone, with --output", path, os.ErrExist)
		}
		if !g.force {
			return "", fmt.Errorf("%s: %w with other content; name another file with --output, or replace it with --force", path, os.ErrExist)
		}
	}
	if withDots, _ := publish.LocalName(m, true); name != given && withDots == given {
		remark("%q is saved as %q; --hidden keeps the dot.", given, name)
	} else if name != given && filepath.IsLocal(given) {
		remark("%q is saved as %q, since its name is unsafe or too long.", given, name)
	}
	g.saved[path] = true
	return path, nil
}

func (g *getting) get(where *dataone.ObjectLocationList) (d download, err error) {
	s, output := g.session, g.output
	m, err := s.cn.SystemMetadata(s.ctx, where.Identifier)
	if err != nil {
		return d, err
	}
	d = download{Identifier: m.Identifier, Path: output, Size: m.Size, Archived: m.Archived}
	if m.Archived {
		remark("%s is archived: its owner has withdrawn it from use.", m.Identifier)
	}
	info, missing := os.Stat(output)
	streamed := output == "-" || missing == nil && !info.IsDir() && !info.Mode().IsRegular() // a pipe or a device
	switch {
	case streamed:
		dir, err := os.MkdirTemp("", "cairn-")
		if err != nil {
			return d, err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		d.Path = filepath.Join(dir, "object")
	case output == "" || g.several || strings.HasSuffix(output, "/") || missing == nil && info.IsDir():
		if d.Path, err = g.place(m); err != nil {
			return d, err
		}
	}
	if publish.Has(d.Path, m) {
		return d, nil
	}
	bar := newBar(m.Size, "downloading")
	d.Node, err = s.federation(bar).Get(s.ctx, m, where.Locations, d.Path)
	_ = bar.Clear()
	if err != nil || !streamed {
		return d, err
	}
	checked := d.Path
	d.Path = output
	return d, pour(checked, output)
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
