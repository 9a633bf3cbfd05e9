// Package login signs a terminal in through a browser, and keeps the tokens that come of it.
package login

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Login is a sign-in to one federation.
type Login struct {
	// CNs are the only nodes for which the token is chosen.
	CNs   []string `json:"cns"`
	Token string   `json:"token"`
	// CAFile is the --tls-ca that it was made with.
	CAFile string `json:"tlsCA,omitempty"`
}

// Covers reports whether all of the URLs are this federation's.
func (l Login) Covers(urls []string) bool {
	return !slices.ContainsFunc(urls, func(url string) bool { return !slices.Contains(l.CNs, url) })
}

// Touches reports whether any of them is.
func (l Login) Touches(urls []string) bool {
	return slices.ContainsFunc(urls, func(url string) bool { return slices.Contains(l.CNs, url) })
}

// Expired reports whether the token has had its time.
func (l Login) Expired() bool {
	id, err := auth.Peek(l.Token)
	return err == nil && time.Now().After(id.Expires)
}

// Path returns the file that holds the logins, the latest first.
func Path() (string, error) {
	dir, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("there is no place to keep a token: %w", err)
	}
	return filepath.Join(dir, "cairn", "logins.json"), nil
}

// All returns the stored logins, the latest first.
func All() ([]Login, error) {
	path, homeless := Path()
	info, missing := os.Stat(path)
	if homeless != nil || missing != nil {
		return nil, nil //nolint:nilerr // nobody has signed in
	}
	if info.Mode().Perm()&0o077 != 0 {
		return nil, fmt.Errorf("others can read or change %s; run `chmod 600` on it, then `cairn logout` to end the token that they could see", path)
	}
	logins, err := disk.ReadJSON[[]Login](path)
	if err != nil {
		return nil, fmt.Errorf("%w; remove that file, and run `cairn login`", err)
	}
	return slices.DeleteFunc(logins, func(l Login) bool { return len(l.CNs) == 0 }), nil
}

// Find returns the latest login that covers the URLs, which with none is the latest of all.
func Find(urls []string) (*Login, error) {
	logins, err := All()
	if i := slices.IndexFunc(logins, func(l Login) bool { return l.Covers(urls) }); i >= 0 {
		return &logins[i], nil
	}
	return nil, err
}

// Save stores a login, in place of any other to its CNs.
func Save(l Login) error { return replace(l, l) }

// Forget removes one.
func Forget(l Login) error { return replace(l) }

func replace(old Login, with ...Login) error {
	path, err := Path()
	if err != nil {
		return err
	}
	logins, err := All()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return disk.WriteJSON(path, append(with, slices.DeleteFunc(logins, func(l Login) bool { return l.Touches(old.CNs) })...))
}
