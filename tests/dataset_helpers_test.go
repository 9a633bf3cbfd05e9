package tests

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

const owls = "doi:10.5072/owls/2026"

// folder is files by their paths.
type folder map[string]string

func owlFiles() folder {
	return folder{"counts.csv": "site,owls\nnorth,3\n", "raw data/naïve 100%.txt": "hoo", "raw data/empty": "", "raw data/also empty": ""}
}

func (files folder) with(more folder) folder {
	all := maps.Clone(files)
	maps.Copy(all, more)
	return all
}

func readFolder(t *testing.T, dir string) folder {
	t.Helper()
	files := folder{}
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || entry.Name() == publish.MemoryName {
			return err
		}
		content, err := os.ReadFile(path)
		files[strings.TrimPrefix(path, dir+"/")] = string(content)
		return err
	}))
	return files
}

func sameFiles(t *testing.T, what string, got, want folder) {
	if t.Helper(); !maps.Equal(got, want) {
		t.Errorf("%s: got %.80q, want %.80q", what, got, want)
	}
}

// user runs commands in a home of its own.
type user struct {
	*fed
	home, token string
}

func (f *fed) user(token string) user { return user{f, f.t.TempDir(), token} }

func (u user) env() []string {
	var urls []string
	for _, cn := range u.CNs {
		urls = append(urls, cn.URL())
	}
	env := []string{"CAIRN_CN=" + strings.Join(urls, ","), "CAIRN_TOKEN=" + u.token}
	if u.caFile != "" {
		env = append(env, "CAIRN_TLS_CA="+u.caFile)
	}
	return env
}

func (u user) run(code int, args ...string) (stdout, stderr string) {
	u.t.Helper()
	return run(u.t, u.home, u.env(), code, args...)
}

// prints returns the standard output of a command that succeeds.
func (u user) prints(args ...string) string {
	u.t.Helper()
	stdout, _ := u.run(0, args...)
	return strings.TrimSuffix(stdout, "\n")
}

// says returns a command's standard error.
func (u user) says(code int, args ...string) string {
	u.t.Helper()
	_, stderr := u.run(code, args...)
	return stderr
}

// lay makes a folder have just these files.
func (u user) lay(dir string, files folder) {
	u.t.Helper()
	must(u.t, os.RemoveAll(filepath.Join(u.home, dir)))
	for name, content := range files {
		must(u.t, writeFile(filepath.Join(u.home, dir, name), content))
	}
}

func publishing(more ...string) []string {
	return append([]string{"dataset", "publish", "owls", "--id", owls}, more...)
}

func described(more ...string) []string {
	return publishing(append([]string{"--title", "Tawny owls", "--creator", "Owl Lab"}, more...)...)
}

// publish makes these files the next version of the owls.
func (u user) publish(files folder, flags ...string) *dataset.Dataset {
	u.t.Helper()
	u.lay("owls", files)
	equal(u.t, "what publish prints", u.prints(described(flags...)...), owls)
	return u.dataset(owls)
}

func (f *fed) dataset(id string) *dataset.Dataset {
	f.t.Helper()
	d, err := dataset.Fetch(ctx, f.Client(f.Admin), id)
	must(f.t, err)
	return d
}

// fetch returns a dataset's files, without metadata that was written from flags.
func (u user) fetch(id string, flags ...string) folder {
	u.t.Helper()
	dir := u.t.TempDir()
	u.prints(append([]string{"dataset", "get", id, "--output", dir}, flags...)...)
	files := readFolder(u.t, dir)
	delete(files, "metadata.xml")
	return files
}

func pidOf(d *dataset.Dataset, path string) string {
	return d.Files[slices.IndexFunc(d.Files, func(file dataset.File) bool { return file.Path == path })].ID
}

func objectsOf(versions ...*dataset.Dataset) (pids []string) {
	for _, d := range versions {
		pids = append(pids, d.Metadata.ID, d.Map.ID)
		for _, file := range d.Files {
			pids = append(pids, file.ID)
		}
	}
	slices.Sort(pids)
	return slices.Compact(pids)
}

// readable counts those of the objects that a caller may read, at one moment.
func (f *fed) readable(token string, pids []string) (count int) {
	f.t.Helper()
	files, err := dataset.Describe(ctx, f.Client(token), pids)
	must(f.t, err)
	return countIn(files, dataset.Present)
}

func countIn(files []dataset.File, state dataset.State) int {
	return len(slices.DeleteFunc(slices.Clone(files), func(file dataset.File) bool { return file.State != state }))
}
