package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/cli/login"
)

func loginCommand() *cobra.Command {
	var noBrowser bool
	cmd := &cobra.Command{
		Use: "login", Short: "Sign in through a browser, and keep the token for the other commands", Args: cobra.NoArgs,
		Example: "  cairn login --cn https://cn.example.org/cn\n  cairn login --no-browser    # open the address on another machine",
	}
	cmd.Flags().BoolVar(&noBrowser, "no-browser", false, "print an address to open elsewhere, and read the code that it shows")
	return connected(cmd, asNobody, func(s *session, _ []string) error {
		browser := login.FindBrowser()
		if noBrowser {
			browser = nil
		}
		return s.logIn(browser)
	})
}

func (s *session) logIn(browser login.Browser) error {
	if _, err := login.Path(); err != nil {
		return err
	}
	root, err := s.findPortal()
	if err != nil {
		return err
	}
	fresh, err := s.describeLogin()
	if err != nil {
		return err
	}
	attempt := login.Attempt{CN: s.cn, Root: root, Input: os.Stdin, Say: say}
	if fresh.Token, err = attempt.Run(s.ctx, browser); err != nil {
		return err
	}
	if err := login.Save(fresh); err != nil {
		return err
	}
	if s.login != nil {
		_ = s.endSession(*s.login) // it expires by itself
	}
	warnOfRivals(fresh)
	id, _ := auth.Peek(fresh.Token) // the CN has just made it
	expires := dataone.TimeOf(id.Expires)
	return show(s, map[string]string{"subject": id.Subject, "name": id.Name, "expires": when(expires)}, func() {
		fmt.Println(printable(fmt.Sprintf("Signed in as %s (%s) until %s.", id.Name, id.Subject, when(expires))))
	})
}

// findPortal returns the root of the first CN that can sign people in.
func (s *session) findPortal() (root string, err error) {
	for _, url := range s.urls {
		var response *http.Response
		if response, err = s.client(url).Do(s.ctx, client.Request{Method: http.MethodGet, Path: "/portal/token"}); err == nil {
			_ = response.Body.Close()
			if response.Header.Get("Cairn-Sign-In") != "" {
				return strings.TrimSuffix(url, "/cn"), nil
			}
		}
		if errors.Is(err, dataone.NotFound) {
			err = fmt.Errorf("%s is not a CN, or is one from before signing in; check the address, or ask its operator for a token", url)
		} else if err == nil {
			err = fmt.Errorf("%s has no sign-in provider, or awaits `cairn cluster upgrade`; ask its operator for a token, and give it with --token-file", url)
		}
	}
	return "", err
}

// describeLogin names the CNs that were given, and the others that they list.
func (s *session) describeLogin() (l login.Login, err error) {
	if s.caFile != "" {
		if l.CAFile, err = filepath.Abs(s.caFile); err != nil {
			return l, err
		}
	}
	l.CNs = slices.Clone(s.urls)
	others, _ := login.All() // whose fault has shown already
	isAnothers := func(url string) bool {
		return slices.ContainsFunc(others, func(other login.Login) bool { return other.Touches([]string{url}) && !other.Touches(s.urls) })
	}
	var list dataone.NodeList
	err = s.cn.XML(s.ctx, client.Request{Method: http.MethodGet, Path: "node"}, &list)
	for _, n := range list.Nodes {
		lessSafe := strings.HasPrefix(s.urls[0], "https:") && !strings.HasPrefix(n.BaseURL, "https:")
		if n.Type == dataone.CoordinatingNode && !lessSafe && !isAnothers(n.BaseURL) && !slices.Contains(l.CNs, n.BaseURL) {
			l.CNs = append(l.CNs, n.BaseURL)
		}
	}
	return l, err
}

// warnOfRivals says what would keep the next command from using a login.
func warnOfRivals(l login.Login) {
	for _, name := range []string{"CAIRN_TOKEN", "CAIRN_TOKEN_FILE"} {
		if os.Getenv(name) != "" {
			remark("%s is set, and outranks this sign-in; unset it.", name)
		}
	}
	if dev := findDev(); dev != nil && !l.Covers(dev.CNs[:1]) && os.Getenv("CAIRN_CN") == "" {
		say("While `cairn dev` runs, commands without --cn go to it.")
	}
}

func logoutCommand() *cobra.Command {
	var forget bool
	cmd := &cobra.Command{
		Use: "logout", Short: "End the session of `cairn login` on every CN, and forget its token", Args: cobra.NoArgs,
		Example: "  cairn logout\n  cairn logout --cn https://cn.example.org/cn    # if that was not the last login",
	}
	cmd.Flags().BoolVar(&forget, "forget", false, "only remove the token from this machine, as when its federation is gone")
	return connected(cmd, asLeaving, func(s *session, _ []string) error {
		done := "You were not signed in."
		if s.login != nil {
			if err := s.logOut(forget); err != nil {
				return err
			}
			done = "Signed out."
		}
		others, err := login.All()
		for _, other := range others {
			remark("You are still signed in to %s.", other.CNs[0])
		}
		return cmp.Or(err, show(s, map[string]string{"result": done}, func() { fmt.Println(done) }))
	})
}

// findLoginToEnd chooses the latest that has any of the CNs that were given, or the latest of all.
func (s *session) findLoginToEnd() error {
	logins, err := login.All()
	i := slices.IndexFunc(logins, func(l login.Login) bool { return len(s.urls) == 0 || l.Touches(s.urls) })
	if s.token = ""; i >= 0 {
		s.login, s.urls = &logins[i], logins[i].CNs
		s.takeLoginsCA()
	}
	return err
}

func (s *session) logOut(onlyForget bool) error {
	if !onlyForget && !s.login.Expired() {
		if err := s.endSession(*s.login); err != nil {
			return fmt.Errorf("you are still signed in, and --forget would only remove the token here: %w", err)
		}
	}
	return login.Forget(*s.login)
}

func (s *session) endSession(l login.Login) error {
	holder := s.cn.WithHeader(http.Header{"Authorization": {"Bearer " + l.Token}})
	err := holder.Call(s.ctx, client.Request{Method: http.MethodDelete, Path: "/portal/session"})
	if errors.Is(err, dataone.InvalidToken) { // it has ended already
		return nil
	}
	return err
}
