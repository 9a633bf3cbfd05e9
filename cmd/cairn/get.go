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
}

func getCommand() *cobra.Command {
	var output string
	cmd := connected(&cobra.Command{
		Use: "get ID...", Short: "Download objects and check them", Args: cobra.MinimumNArgs(1),
		Long: "Download objects, trying each copy in turn until one matches the checksum.\nA file gets its name only when it is whole; an interrupted download resumes.",
		Example: "  cairn get doi:10.5072/survey/sites.csv\n  cairn get lake-temperatures --output - | head\n" +
			"  cairn put survey/ | cut -f1 | xargs cairn get --output copy/",
	}, asUser, func(s *session, ids []string) error {
		if output == "-" && s.json {
			return usagef("--json and --output - both want standard output")
		}
		found, err := s.cn.ResolveAll(s.ctx, ids)
		done := []download{}
		for i, r := range found {
			var d download
			var failure error = r.Err
			if r.Err == nil {
				d, failure = s.get(&r.ObjectLocationList, output, len(ids) > 1)
			}
			if failure != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", ids[i], failure))
			} else if done = append(done, d); !s.json && output != "-" {
				fmt.Println(printable(d.Path))
			}
		}
		return errors.Join(err, show(s, done, func() {}))
	})
	cmd.Flags().StringVarP(&output, "output", "o", "", "`file` to write, a folder, or - for standard output (default: the object's own name, here)")
	return cmd
}

func (s *session) federation(bar *progressbar.ProgressBar) publish.Federation {
	return publish.Federation{CN: s.cn, Token: s.token, HTTP: s.http, Progress: func(n int64) { _ = bar.Add64(n) }}
}

func (s *session) get(where *dataone.ObjectLocationList, output string, several bool) (d download, err error) {
	m, err := s.cn.SystemMetadata(s.ctx, where.Identifier)
	if err != nil {
		return d, err
	}
	d = download{Identifier: m.Identifier, Path: output, Size: m.Size}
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
	case output == "" || several || strings.HasSuffix(output, "/") || missing == nil && info.IsDir():
		d.Path = filepath.Join(output, publish.LocalName(m))
		if _, err := os.Lstat(d.Path); err == nil && !publish.Has(d.Path, m) {
			return d, fmt.Errorf("%s: %w with other content; name another file, or this one to replace it, with --output", d.Path, os.ErrExist)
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
