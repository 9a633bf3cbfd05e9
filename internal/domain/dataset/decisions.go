package dataset

import (
	"path"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/cairn-federation/cairn/dataone"
)

// These paths take an identifier and a decision, and give a Changed.
const (
	PathRestrict = "restrictions/" // POST a Restriction
	PathEmbargo  = "embargoes/"    // POST an Embargo
	PathWithdraw = "withdrawals/"  // POST a Withdrawing
)

// Restriction closes the files at some paths in every version, and those that come there later.
type Restriction struct {
	// Paths are files, folders or patterns.
	Paths []string `json:"paths"`
	// Lift opens the files again that one version has there: the newest, unless Version is set.
	Lift    bool `json:"lift,omitempty"`
	Version int  `json:"version,omitempty"`
}

// Embargo has one of its two fields set.
type Embargo struct {
	Until dataone.Time `json:"until,omitempty"`
	Lift  bool         `json:"lift,omitempty"`
}

// Withdrawing has a Reason, or Reinstate. Without a Version it is for whatever the identifier names.
type Withdrawing struct {
	Version   int    `json:"version,omitempty"`
	Reason    string `json:"reason,omitempty"`
	Reinstate bool   `json:"reinstate,omitempty"`
}

// Withdrawal says when a version stopped standing, and why.
type Withdrawal struct {
	Date   dataone.Time `json:"date"`
	Reason string       `json:"reason"`
	// Whole is set if all the dataset is withdrawn.
	Whole bool `json:"whole,omitempty"`
}

// Names reports whether a shell pattern matches a file or a folder. One with a slash is for the
// path within the dataset, and any other for the last name in it.
func Names(pattern, given string) bool {
	wanted, against := norm.NFC.String(strings.TrimSuffix(pattern, "/")), norm.NFC.String(given)
	if !strings.Contains(wanted, "/") {
		against = path.Base(against)
	}
	wanted = strings.TrimPrefix(path.Clean(wanted), "/")
	matches, _ := path.Match(wanted, against) // a malformed pattern may still be a file's name
	return matches || wanted == against
}

// Covers reports whether a pattern names a file, or a folder that the file is in.
func Covers(pattern, file string) bool {
	for at := file; at != "" && at != "." && at != "/"; at = path.Dir(at) {
		if Names(pattern, at) {
			return true
		}
	}
	return false
}
