package pinned

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"runtime"
	"strings"
	"testing"
	"unicode"
)

// model reports whether Go's library here is the one whose answers are pinned.
func model() bool {
	return strings.HasPrefix(runtime.Version(), "go1.26") && os.Getenv("GODEBUG") == ""
}

func hashOfEveryCharacter(upper, lower, quote func(string) string) string {
	sum := sha256.New()
	for r := range unicode.MaxRune + 1 {
		if r > 0x40000 && r < 0xe0000 { // planes that no version of Unicode uses
			continue
		}
		s := string(r)
		// The rules take these from the library, since Unicode has long left them alone.
		settled := fmt.Sprint(unicode.IsSpace(r), unicode.IsControl(r), r > 127 && unicode.SimpleFold(r) < 128)
		sum.Write([]byte(upper(s) + lower(s) + quote(s) + settled))
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:8])
}

func TestEveryCharacterIsTreatedAsInUnicode15(t *testing.T) {
	const recorded = "921bcc37fb9edec6"
	if got := hashOfEveryCharacter(Upper, Lower, func(s string) string { return Quote(s, 1) }); got != recorded {
		t.Errorf("under %s the answers hash to %s, not %s", runtime.Version(), got, recorded)
	}
}

func TestTextIsCutAndMendedAsGoDoes(t *testing.T) {
	for _, text := range []string{"", "plain", "é\xff\x00\"\\\ufffd and so on"} {
		if got, want := Quote(text, 7)+Upper(text)+Lower(text), fmt.Sprintf("%.7q", text)+strings.ToUpper(text)+strings.ToLower(text); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestURLs(t *testing.T) {
	for text, want := range map[string]URL{
		"https://data.example.org/mn":     {Host: "data.example.org", Hostname: "data.example.org"},
		"HTTP://B%C3%BCcher:80/a%20b?#":   {Host: "Bücher:80", Hostname: "Bücher"},
		"http://[fe80::1%25eth0]:8410?a":  {Host: "[fe80::1%eth0]:8410", Hostname: "fe80::1%eth0", HasSuffix: true},
		"http://[::ffff:127.0.0.1]/#part": {Host: "[::ffff:127.0.0.1]", Hostname: "::ffff:127.0.0.1", HasSuffix: true},
	} {
		if got, ok := ParseURL(text); !ok || got != want {
			t.Errorf("%s: got %+v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"http://127.0.0.1:1:2/mn", "ftp://host", "http://me@host", "http:///mn", "http://a b", "http://host/%zz", "http://[1.2.3.4]", "http://[::1::]"} {
		if _, ok := ParseURL(text); ok {
			t.Errorf("%s was accepted", text)
		}
	}
}

// compare demands Go 1.26's verdict. Of any other release, which will dial what
// was accepted here, it demands the same host.
func compare(t *testing.T, text string) (accepted bool) {
	got, accepted := ParseURL(text)
	u, err := url.Parse(text)
	wanted := err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && u.User == nil
	if model() && accepted != wanted {
		t.Fatalf("%q: accepted is %v; Go says %v, %v", text, accepted, u, err)
	}
	if accepted && wanted && got != (URL{u.Host, u.Hostname(), u.RawQuery != "" || u.Fragment != ""}) {
		t.Fatalf("%q: got %+v; Go says %#v", text, got, u)
	}
	return accepted
}

func TestURLsAreReadAsGoReadsThem(t *testing.T) {
	for _, frame := range []string{"http://a_b/", "http://[::1%25_]", "http://[::_]", "http://h:_", "http://h/_", "http://h?_", "http://h#_", "htt_://h"} {
		for b := range 256 {
			for _, filling := range []string{string([]byte{byte(b)}), fmt.Sprintf("%%%02x", b), fmt.Sprintf("%%%02X", b)} {
				compare(t, strings.Replace(frame, "_", filling, 1))
			}
		}
	}
	random, accepted := rand.New(rand.NewPCG(1, 1)), 0
	pieces := strings.Fields(`[ ] ] ]:80 : : :: 1: ab: 1:2:3: 0 12345 1.2.3.4 01.2.3.4 1.2.3.256 . %25 %c3 % x é / ? # @`)
	for range 20_000 {
		text, end := "http://", ""
		if random.IntN(2) == 0 {
			text, end = "https://[", "]"
		}
		for range random.IntN(7) {
			text += pieces[random.IntN(len(pieces))]
		}
		if compare(t, text+end) {
			accepted++
		}
	}
	if accepted < 1000 {
		t.Errorf("only %d were accepted, which shows little", accepted)
	}
}

func FuzzURL(f *testing.F) {
	for _, seed := range []string{"https://data.example.org:8443/mn?a=%#b", "http://[1:2:3:4:5:6:1.2.3.4%25en%30]:1/", "http://%c3%a9]:/%41"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) { compare(t, text) })
}
