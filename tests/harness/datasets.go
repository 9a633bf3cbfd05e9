package harness

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/testcluster"
)

// Unbag checks a zip against its own manifests, and returns its files without the folder that holds them.
func Unbag(t *testing.T, body string) Folder {
	t.Helper()
	archive, err := zip.NewReader(strings.NewReader(body), int64(len(body)))
	Must(t, err)
	files, unlisted := Folder{}, map[string]bool{}
	for _, entry := range archive.File {
		if entry.FileInfo().IsDir() {
			continue
		}
		content, err := fs.ReadFile(archive, entry.Name) // which refuses a name that climbs
		Must(t, err)
		_, name, _ := strings.Cut(entry.Name, "/")
		Equal(t, name+" is there twice", unlisted[strings.ToLower(name)], false)
		files[name], unlisted[strings.ToLower(name)] = string(content), true
	}
	for line := range strings.Lines(files["manifest-sha256.txt"] + files["tagmanifest-sha256.txt"]) {
		sum, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "  ")
		if strings.Contains(files["bagit.txt"], "1.0") {
			name = strings.ReplaceAll(name, "%25", "%")
		}
		Equal(t, "the checksum of "+name, fmt.Sprintf("%x", sha256.Sum256([]byte(files[name]))), sum)
		delete(unlisted, strings.ToLower(name))
	}
	Equal(t, "files in no manifest", fmt.Sprint(unlisted), "map[tagmanifest-sha256.txt:true]")
	return files
}

// page returns the status and the text of a landing page, as a browser gets them.
func (f *Fed) page(token, id string) (status int, body string) {
	f.T.Helper()
	request, err := http.NewRequestWithContext(Ctx, http.MethodGet, f.CNs[0].URL()+"/v2/views/default/"+Esc(id), nil)
	Must(f.T, err)
	request.Header.Set("Accept", "text/html")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	Must(f.T, err)
	defer func() { _ = response.Body.Close() }()
	var text bytes.Buffer
	_, err = text.ReadFrom(response.Body)
	Must(f.T, err)
	return response.StatusCode, text.String()
}

func (f *Fed) PageHas(id string, status int, parts ...string) (body string) {
	f.T.Helper()
	got, body := f.page("", id)
	Equal(f.T, "the status of the page of "+id, got, status)
	_, body, _ = strings.Cut(body, "<body>")
	for _, part := range parts {
		Has(f.T, "the page of "+id, body, part)
	}
	return body
}

// OpenTo lists the paths of a version's files whose bytes a caller gets from the first member node.
func (f *Fed) OpenTo(token string, d *dataset.Dataset) string {
	var open []string
	for _, file := range d.Files {
		if _, err := f.Read(token, f.MNs[0], file.ID); err == nil {
			open = append(open, file.Path)
		}
	}
	return strings.Join(open, " ")
}

const Owls = "doi:10.5072/owls/2026"

// Folder is files by their paths.
type Folder map[string]string

func OwlFiles() Folder {
	return Folder{"counts.csv": "site,owls\nnorth,3\n", "raw data/naïve 100%.txt": "hoo", "raw data/empty": "", "raw data/also empty": ""}
}

func (files Folder) With(more Folder) Folder {
	all := maps.Clone(files)
	maps.Copy(all, more)
	return all
}

func ReadFolder(t *testing.T, dir string) Folder {
	t.Helper()
	files := Folder{}
	Must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || entry.Name() == publish.MemoryName {
			return err
		}
		content, err := os.ReadFile(path)
		files[strings.TrimPrefix(path, dir+"/")] = string(content)
		return err
	}))
	return files
}

func SameFiles(t *testing.T, what string, got, want Folder) {
	if t.Helper(); !maps.Equal(got, want) {
		t.Errorf("%s: got %.80q, want %.80q", what, got, want)
	}
}

// User runs commands in a home of its own.
type User struct {
	*Fed
	Home, Bearer string
}

func (f *Fed) User(token string) User { return User{f, f.T.TempDir(), token} }

func (u User) Env() []string {
	var urls []string
	for _, cn := range u.CNs {
		urls = append(urls, cn.URL())
	}
	env := []string{"CAIRN_CN=" + strings.Join(urls, ","), "CAIRN_TOKEN=" + u.Bearer}
	if u.CAFile != "" {
		env = append(env, "CAIRN_TLS_CA="+u.CAFile)
	}
	return env
}

// Prints returns the standard output of a command that succeeds.
func (u User) Prints(args ...string) string {
	u.T.Helper()
	stdout, _ := u.Run(0, args...)
	return strings.TrimSuffix(stdout, "\n")
}

// Says returns a command's standard error.
func (u User) Says(code int, args ...string) string {
	u.T.Helper()
	_, stderr := u.Run(code, args...)
	return stderr
}

// Lay makes a folder have just these files.
func (u User) Lay(dir string, files Folder) {
	u.T.Helper()
	Must(u.T, os.RemoveAll(filepath.Join(u.Home, dir)))
	for name, content := range files {
		Must(u.T, WriteFile(filepath.Join(u.Home, dir, name), content))
	}
}

func Publishing(more ...string) []string {
	return append([]string{"dataset", "publish", "owls", "--id", Owls}, more...)
}

func Described(more ...string) []string {
	return Publishing(append([]string{"--title", "Tawny owls", "--creator", "Owl Lab"}, more...)...)
}

// Publish makes these files the next version of the owls.
func (u User) Publish(files Folder, flags ...string) *dataset.Dataset {
	u.T.Helper()
	u.Lay("owls", files)
	Equal(u.T, "what publish prints", u.Prints(Described(flags...)...), Owls)
	return u.Dataset(Owls)
}

func (f *Fed) Dataset(id string) *dataset.Dataset {
	f.T.Helper()
	d, err := dataset.Fetch(Ctx, f.Client(f.Admin), id)
	Must(f.T, err)
	return d
}

// Fetch returns a dataset's files, without metadata that was written from flags.
func (u User) Fetch(id string, flags ...string) Folder {
	u.T.Helper()
	dir := u.T.TempDir()
	u.Prints(append([]string{"dataset", "get", id, "--output", dir}, flags...)...)
	files := ReadFolder(u.T, dir)
	delete(files, "metadata.xml")
	return files
}

func PIDOf(d *dataset.Dataset, path string) string {
	return d.Files[slices.IndexFunc(d.Files, func(file dataset.File) bool { return file.Path == path })].ID
}

func ObjectsOf(versions ...*dataset.Dataset) (pids []string) {
	for _, d := range versions {
		pids = append(pids, d.Metadata.ID, d.Map.ID)
		for _, file := range d.Files {
			pids = append(pids, file.ID)
		}
	}
	slices.Sort(pids)
	return slices.Compact(pids)
}

// Readable counts those of the objects that a caller may read, at one moment.
func (f *Fed) Readable(token string, pids []string) (count int) {
	f.T.Helper()
	files, err := dataset.Describe(Ctx, f.Client(token), pids)
	Must(f.T, err)
	return CountIn(files, dataset.Present)
}

func CountIn(files []dataset.File, state dataset.State) int {
	return len(slices.DeleteFunc(slices.Clone(files), func(file dataset.File) bool { return file.State != state }))
}

// UpdateMap does what R does when only files change.
func (f *Fed) UpdateMap(old, pid string, content []byte) {
	f.T.Helper()
	m := testcluster.Metadata(pid, Alice, content)
	m.FormatID, m.AccessPolicy = ore.Format, Allow(dataone.Read, dataone.Public)
	Must(f.T, f.Client(f.Alice, f.MNs[0]).Update(Ctx, old, m, bytes.NewReader(content)))
}
