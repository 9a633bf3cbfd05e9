package model

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// This file takes steps with the real command.

const (
	metadataFile = "metadata.xml"
	embargoYear  = "2131"
)

var accessFlags = map[level]string{read: "--read", write: "--write", manage: "--manage"}

func (r *run) perform(s step) result {
	switch s.verb {
	case setAccessPolicy, updateSystemMetadata:
		return r.sendPolicies(s)
	case upload:
		return r.upload(s)
	case embargoEnds:
		return r.shortenEmbargo(s)
	case destroy:
		if *onRelease { // it has the call, but no command for it
			pid := r.model().numbered(s.version).at(s.paths[0]).pid
			r.note("# As %s, call delete on %s.", s.who, pid)
			return r.call(s.who, r.cn(), http.MethodDelete, "object/"+escape(pid))
		}
	case get:
		r.must(os.RemoveAll(filepath.Join(r.dir, s.who)))
		r.note("rm -rf %s", s.who)
	case publish:
		r.changeFolder(s)
	}
	stdout, res := r.cairn(s, r.arguments(s)...)
	switch {
	case s.verb == get:
		res.fetched = r.readFolder(s.who)
	case s.verb == publish || s.verb == edit:
		res.made = r.newVersion()
	case s.verb == link && !s.lift && res.exit == 0:
		var made struct{ Token string }
		r.must(json.Unmarshal([]byte(stdout), &made))
		r.tokens[reviewer] = made.Token
	}
	return res
}

func (r *run) arguments(s step) []string {
	args, id := []string{"dataset", string(s.verb)}, r.id
	if s.short && s.verb != get {
		args = args[1:]
	}
	number := s.version != 0
	if number && (s.verb == share || s.verb == archive || s.verb == get && s.short) {
		id, number = r.model().numbered(s.version).id, false
	}
	add := func(wanted bool, more ...string) {
		if wanted {
			args = append(args, more...)
		}
	}
	switch s.verb {
	case shareFile, destroy:
		args, number = []string{strings.Fields(string(s.verb))[0], r.model().numbered(s.version).at(s.paths[0]).pid}, false
	case publish:
		args = append(args, s.who, "--id", id, "--mn", r.home.Name)
		add(len(r.model().versions) == 0, "--creator", "{Owl Lab}")
		add(s.pattern != "", "--restrict", s.pattern)
	default:
		args = append(args, id)
	}
	add(s.verb == get, "--output", s.who)
	add(s.verb == restrict, s.pattern)
	add(s.verb == giveAway, r.subject(s.newOwner))
	add(s.verb == giveAway || s.verb == destroy || s.force, "--force")
	add(s.verb == link && !s.lift, "--json")
	add(s.verb == link && s.lift, "--revoke", "all")
	add(s.verb != link && s.lift, "--lift")
	add(s.verb == embargo && !s.lift, "--until", embargoYear+"-06-01")
	add(s.embargo, "--embargo", embargoYear+"-06-01")
	add(s.title != "" && !r.editsDocument(s), "--title", s.title)
	add(number, "--version", strconv.Itoa(s.version))
	add(s.reason != "", "--reason", s.reason)
	add(s.private, "--private")
	for _, who := range slices.Sorted(maps.Keys(s.limits)) {
		add(true, "--revoke", r.subject(who))
	}
	for _, who := range slices.Sorted(maps.Keys(s.grants)) {
		add(who == public, "--public")
		add(who != public, accessFlags[s.grants[who]], r.subject(who))
	}
	add(s.allVersions, "--all-versions")
	add(s.keepClosed, "--keep-closed")
	return args
}

func (r *run) cairn(s step, args ...string) (string, result) {
	var stdout, stderr strings.Builder
	cmd := r.command(r.dir, r.tokens[s.who], args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	before := 0
	if s.interrupted {
		before = r.registered()
	}
	r.must(cmd.Start())
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	if s.interrupted {
		for len(ended) == 0 && r.registered() <= before {
			time.Sleep(time.Millisecond)
		}
		r.CNs[0].Kill()
		_ = cmd.Process.Kill() // it may have ended
		r.kill(r.CNs...)
		defer r.note("# The CNs and the command were killed as soon as the first objects were registered.")
	}
	<-ended
	res := result{exit: cmd.ProcessState.ExitCode(), said: strings.TrimSpace(stderr.String())}
	r.note("CAIRN_TOKEN=$%s cairn %s  # exit %d", s.who, quoted(args), res.exit)
	return stdout.String(), res
}

func quoted(args []string) string {
	words := slices.Clone(args)
	for i, word := range words {
		if strings.ContainsAny(word, " *{") {
			words[i] = "'" + word + "'"
		}
	}
	return strings.Join(words, " ")
}

// shortenEmbargo brings the end near. On a busy machine, the time may pass before the command begins.
func (r *run) shortenEmbargo(s step) (res result) {
	for _, ahead := range []time.Duration{2 * time.Second, 10 * time.Second} {
		r.wakeAt = time.Now().Add(ahead).Truncate(time.Second)
		if _, res = r.cairn(s, "dataset", "embargo", r.id, "--until", r.wakeAt.UTC().Format(time.RFC3339)); res.exit == 0 {
			break
		}
	}
	r.note("# That time is a few seconds ahead. Wait for it.")
	return res
}

// editsDocument says whether a new title goes into the folder's metadata, and not into a flag.
func (r *run) editsDocument(s step) bool {
	f := r.model().folders[s.who]
	return s.verb == publish && !s.fresh && f != nil && f.hasMetadata
}

func (r *run) changeFolder(s step) {
	place := func(path string) string {
		full := filepath.Join(r.dir, s.who, path)
		r.must(os.MkdirAll(filepath.Dir(full), 0o700))
		return full
	}
	if s.fresh {
		r.must(os.RemoveAll(filepath.Join(r.dir, s.who)))
		r.note("rm -rf %s", s.who)
	}
	if slices.ContainsFunc(slices.Concat(slices.Collect(maps.Keys(s.written)), slices.Collect(maps.Values(s.renamed))), func(path string) bool { return s.fresh || strings.Contains(path, "/") }) {
		r.note("mkdir -p %s/raw", s.who)
	}
	for from, to := range s.renamed {
		r.must(os.Rename(place(from), place(to)))
		r.note("mv %s/%s %[1]s/%[3]s", s.who, from, to)
	}
	for _, path := range s.removed {
		r.must(os.Remove(place(path)))
		r.note("rm %s/%s", s.who, path)
	}
	for i, path := range slices.Sorted(maps.Keys(s.written)) {
		r.must(os.WriteFile(place(path), []byte(s.written[path]), 0o600))
		if i < few {
			r.note("printf %s > %s/%s", s.written[path], s.who, path)
		} else if i == few {
			r.note("# And so on, for %d files.", len(s.written))
		}
	}
	if s.title != "" && r.editsDocument(s) {
		old := r.model().folders[s.who].title
		document, err := os.ReadFile(place(metadataFile))
		r.must(errors.Join(err, os.WriteFile(place(metadataFile), []byte(strings.ReplaceAll(string(document), old, s.title)), 0o600)))
		r.note("sed -i s/%s/%s/ %s/%s", old, s.title, s.who, metadataFile)
	}
}

func (r *run) readFolder(who string) map[string]string {
	files, folder := map[string]string{}, os.DirFS(filepath.Join(r.dir, who))
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), ".cairn") {
			return err
		}
		content, err := fs.ReadFile(folder, path)
		files[path] = string(content)
		return err
	})
	if !errors.Is(err, fs.ErrNotExist) {
		r.must(err)
	}
	return files
}

// described is what a CN tells an administrator of a version.
type described struct {
	Metadata, ResourceMap struct{ ID string }
	Version               int
	Versions              []struct{ Identifier string }
	Files                 []struct{ ID, Path string }
	Next                  int
}

func (r *run) describe(id string) (d described, err error) {
	for {
		var page described
		if err := r.get(r.cn(), r.Admin, fmt.Sprint("datasets/", escape(id), "?start=", d.Next)).decode(&page); err != nil {
			return d, err
		}
		page.Files = append(d.Files, page.Files...)
		if d = page; d.Next == 0 {
			return d, nil
		}
	}
}

// newVersion returns the identifiers of a version that the model does not know yet, if there is one.
func (r *run) newVersion() *listing {
	d, err := r.describe(r.id)
	if err != nil || len(d.Versions) == 0 {
		return nil
	}
	id := d.Versions[len(d.Versions)-1].Identifier
	if r.model().byPID[id] != nil {
		return nil
	}
	if d.Metadata.ID != id {
		d, err = r.describe(id)
		r.must(err)
	}
	made := &listing{id: id, metadata: d.Metadata.ID, ore: d.ResourceMap.ID, files: map[string]string{}}
	for _, file := range d.Files {
		made.files[file.Path] = file.ID
	}
	return made
}
