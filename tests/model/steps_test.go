package model

import "fmt"

// This file says what a step is. The model and the nodes are given the same ones.

type verb string

const (
	publish     verb = "publish"
	edit        verb = "edit"
	get         verb = "get"
	share       verb = "share"
	link        verb = "link"
	restrict    verb = "restrict"
	embargo     verb = "embargo"
	embargoEnds verb = "let the embargo pass"
	withdraw    verb = "withdraw"
	reinstate   verb = "reinstate"
	giveAway    verb = "owner"
	archive     verb = "archive"
	shareFile   verb = "share PID"
	destroy     verb = "delete"

	// These are what R and MetacatUI send.
	setAccessPolicy      verb = "setAccessPolicy"
	updateSystemMetadata verb = "updateSystemMetadata"
	upload               verb = "upload a package"
)

type step struct {
	verb verb
	who  string
	// version is the one that the step names, or 0 for the dataset.
	version int
	// paths are the objects of that version which it names.
	paths []string

	// A change of access, in the order in which it is made.
	private bool
	limits  rights
	grants  rights

	// Changes to the person's folder, or with upload to the package.
	fresh   bool // begin with an empty folder, which remembers no version
	renamed map[string]string
	removed []string
	written map[string]string
	title   string

	pattern  string // to restrict
	reason   string
	newOwner string

	embargo, lift, force, allVersions, keepClosed bool
	// short leaves out the word "dataset", as in `cairn share ID`.
	short bool
	// interrupted kills the CNs once the first of a publish's objects are registered.
	interrupted bool
	// uploadAs gives uploaded files no access, or the metadata's, and not that of the files they replace.
	uploadAs string
}

const (
	asPrivate = "private"
	asPackage = "package"
)

// uploadsPrivately is true of one file at most, so that a package has files of both kinds.
func (s step) uploadsPrivately(path string) bool {
	return s.uploadAs == asPrivate && path == lastPath(s.written)
}

// A result is what the model cannot know beforehand, or must judge.
type result struct {
	exit    int
	said    string
	made    *listing          // the version that appeared, with the identifiers that it was given
	fetched map[string]string // the folder after a get
}

type listing struct {
	id, metadata, ore string
	files             map[string]string // the PID at each path
}

type taken struct {
	step
	result
}

// A complaint is one way in which the nodes differ from the model.
type complaint struct {
	kind kind
	text string
}

type kind int

const (
	// tooOpen is never excused.
	tooOpen kind = iota
	// tooClosed may pass while nodes come back, and a restore may lose a grant.
	tooClosed
	// astray is a page that leads elsewhere, as it may if something is too closed.
	astray
	// wrong may pass while nodes come back.
	wrong
)

func complain(k kind, format string, args ...any) []complaint {
	return []complaint{{k, fmt.Sprintf(format, args...)}}
}
