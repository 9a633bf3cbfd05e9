package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Contents is one version of a dataset, with a place in a folder for each object that the caller can have.
type Contents struct {
	*dataset.Dataset
	// Placed has the files, and then the metadata. Lacking has the files that are closed or missing.
	Placed  []Placed
	Lacking []dataset.File
}

// Placed is an object and its path within the folder.
type Placed struct {
	dataset.File
	Local string
}

// List fetches a dataset with all its files.
func (f Federation) List(ctx context.Context, id string) (*Contents, error) {
	d, err := dataset.Fetch(ctx, f.CN, id)
	if err != nil {
		return nil, err
	}
	return f.list(ctx, d)
}

func (f Federation) list(ctx context.Context, d *dataset.Dataset) (*Contents, error) {
	c := &Contents{Dataset: d}
	names := dataset.Namer{Folding: runtime.GOOS == "darwin"}
	all := []dataset.File{}
	for file, err := range d.AllFiles(ctx, f.CN) {
		all = append(all, file)
		switch {
		case err != nil:
			return nil, err
		case file.State == dataset.Present:
			c.Placed = append(c.Placed, Placed{File: file})
		default:
			c.Lacking = append(c.Lacking, file)
		}
	}
	for _, obsolete := range []bool{false, true} { // of two with one name, the current one keeps it
		for i, p := range c.Placed {
			if (p.Meta.ObsoletedBy != "") == obsolete {
				c.Placed[i].Local = names.Name(p.Path)
			}
		}
	}
	d.Files, d.Next = all, 0
	if d.Metadata != nil {
		c.Placed = append(c.Placed, Placed{*d.Metadata, names.Name(d.Metadata.Path)})
	}
	return c, nil
}

// files leaves out the metadata.
func (c *Contents) files() []Placed {
	if c.Metadata == nil {
		return c.Placed
	}
	return c.Placed[:len(c.Placed)-1]
}

// Size sums up what is placed.
func (c *Contents) Size() (bytes int64) {
	for _, p := range c.Placed {
		bytes += p.Meta.Size
	}
	return bytes
}

// GetAll downloads the objects that a folder lacks. Unless it may replace files, it first checks that it need not.
func (f Federation) GetAll(ctx context.Context, c *Contents, folder string, replace bool) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	var wanted []*Download
	for _, p := range c.Placed {
		file := &Download{Meta: p.Meta, Locations: p.Locations, Path: filepath.Join(folder, p.Local)}
		if p.Local != p.Path {
			f.Remark(fmt.Sprintf("%q is saved as %q, since its name is unsafe or taken.", p.Path, p.Local))
		}
		switch _, err := root.Lstat(p.Local); { // which refuses to follow a link out of the folder
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			return fmt.Errorf("%s: %w; use an empty folder", file.Path, err)
		case err == nil && Has(file.Path, p.Meta):
			f.Progress(p.Meta.Size)
			continue
		case err == nil && !replace:
			return fmt.Errorf("%s: %w with other content; use an empty folder, or --force to replace it", file.Path, os.ErrExist)
		}
		wanted = append(wanted, file)
	}
	if err := f.GetMany(ctx, wanted); err != nil {
		return err
	}
	failed := slices.DeleteFunc(wanted, func(d *Download) bool { return d.Err == nil })
	f.rememberFetched(c, folder, failed)
	if len(failed) > 0 {
		return fmt.Errorf("%d of %d files could not be fetched, among them %s: %w", len(failed), len(c.Placed), failed[0].Path, failed[0].Err)
	}
	return nil
}

// Strays lists a folder's files that are not in the dataset, other than those that publishing would leave out.
func (c *Contents) Strays(folder string) (strays []string) {
	placed := map[string]bool{}
	for _, p := range c.Placed {
		placed[sameAs(p.Local)] = true
	}
	_ = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error { // it is only advice
		if err != nil || name == "." {
			return nil //nolint:nilerr // what cannot be read is no stray
		}
		isLeftOut := dataset.WhyLeftOut(entry.Name()) != ""
		if isLeftOut && entry.IsDir() {
			return fs.SkipDir
		}
		if !isLeftOut && !entry.IsDir() && !placed[sameAs(name)] {
			strays = append(strays, name)
		}
		return nil
	})
	return strays
}

// Refusal returns the error for a version of which the caller cannot have everything.
func (c *Contents) Refusal() error {
	if c.Unlisted != "" {
		return fmt.Errorf("the files of %s cannot be listed: %s", c.Identifier, c.Unlisted)
	}
	if len(c.Lacking) == 0 {
		return nil
	}
	first, kind := c.Lacking[0], dataone.NotFound
	if first.State == dataset.Closed {
		kind = dataone.NotAuthorized
	}
	return kind.Errorf("%d of the dataset's files are closed to you or missing, among them %s (%s); `cairn dataset show` lists them", len(c.Lacking), cmp.Or(first.Path, first.ID), Standing(first))
}

// Standing says in a few words what keeps a file from the public, or else its state.
func Standing(file dataset.File) string {
	switch {
	case file.Restricted:
		return "restricted"
	case file.Embargo != 0:
		return "under embargo until " + file.Embargo.Std().Format(time.RFC3339)
	}
	return string(file.State)
}
