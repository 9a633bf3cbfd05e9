package tests

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestBadInputIsRefusedAndLeavesNothing(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn, good := f.MNs[0], xmlOf(describe("x"))
	withMeta := func(text string) []string {
		return []string{"pid", "x", "object", string(contentOf("x")), "sysmeta", text}
	}
	stranger, err := auth.NewSigner([][]byte{auth.NewSecret()})
	must(t, err)
	for _, c := range []struct {
		token, exception, cause string
		parts                   []string
	}{
		{f.alice, "InvalidSystemMetadata", "checksum is", upload("x", func(m *meta) { m.Checksum = describe("y").Checksum })},
		{f.alice, "InvalidSystemMetadata", "size is 99", upload("x", func(m *meta) { m.Size = 99 })},
		{f.alice, "InvalidSystemMetadata", "more bytes", []string{"pid", "x", "sysmeta", good, "object", strings.Repeat("x", 1<<20)}},
		{f.alice, "InvalidSystemMetadata", "not supported", upload("x", func(m *meta) { m.Checksum.Algorithm = "CRC" })},
		{f.alice, "InvalidSystemMetadata", "make them the same", withMeta(xmlOf(describe("y")))},
		{f.alice, "InvalidSystemMetadata", "malformed", withMeta(good[:len(good)/2])},
		{f.alice, "InvalidSystemMetadata", "DOCTYPE", withMeta(strings.Replace(good, "\n", `<!DOCTYPE x [<!ENTITY e "e">]>`, 1))},
		{f.alice, "InvalidSystemMetadata", "check its spelling", withMeta(strings.Replace(good, "<archived>false</archived>", "<acessPolicy/>", 1))},
		{f.alice, "InvalidSystemMetadata", "call update", upload("x", func(m *meta) { m.Obsoletes = "y" })},
		{f.alice, "InvalidRequest", "larger than the limit", withMeta(good + strings.Repeat(" ", 2<<20))},
		{f.alice, "InvalidRequest", "whitespace", upload("a b")},
		{f.alice, "InvalidRequest", "801 characters", upload(strings.Repeat("é", 801))},
		{f.alice, "InvalidRequest", "object is missing", []string{"pid", "x", "sysmeta", good}},
		{f.alice, "InvalidRequest", "multipart", []string{"body", "{}"}},
		{"", "NotAuthorized", "signed in", upload("x")},
		{"nonsense", "InvalidToken", "JWT", upload("x")},
		{stranger.Sign(auth.Identity{Subject: alice}, time.Hour), "InvalidToken", "not signed", upload("x")},
		{f.Sign(auth.Identity{Subject: alice}, -time.Hour), "InvalidToken", "expired", upload("x")},
	} {
		has(t, c.exception, f.want(c.exception, c.token, mn, "POST object", c.parts...).refusal().Description, c.cause)
		// The node's label passes through the same folder now and then.
		eventually(t, "no file after "+c.cause, func() error { return expect(storedFiles(mn.Dir), 0) })
	}

	conn, err := net.Dial("tcp", mn.Address)
	must(t, err)
	_, err = fmt.Fprintf(conn, "POST /mn/v2/object HTTP/1.1\r\nHost: mn\r\nAuthorization: Bearer %s\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 9999999\r\n\r\n"+
		"--b\r\nContent-Disposition: form-data; name=object\r\n\r\n%s", f.alice, strings.Repeat("x", 1<<20))
	must(t, err)
	eventually(t, "the upload to begin", func() error { return expect(storedFiles(mn.Dir), 1) })
	must(t, conn.Close())
	eventually(t, "the cut upload to go", func() error { return expect(storedFiles(mn.Dir), 0) })

	f.create("x", public)
	for _, n := range []*peer{f.CNs[0], mn} {
		f.want("InvalidToken", "nonsense", n, "GET meta/x") // never the public instead
		f.want("InvalidRequest", "", n, "GET object?count=-1")
		f.want("InvalidRequest", "", n, "GET object?fromDate=yesterday")
		f.want("InvalidRequest", "", n, "GET isAuthorized/x?action=fly")
		f.want("InvalidRequest", "", n, "GET meta/a%0D%0Ab")
		f.want("NotFound", "", n, "GET nothing")
	}
	equal(t, "HEAD", f.want("NotFound", "", mn, "HEAD object/absent").header.Get("DataONE-Exception-Identifier"), "absent")
	f.validateReplies()
}

func TestDocumentsAsPeopleSaveThem(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	encoded := func(name string, encode func(string) (string, error)) func(string) string {
		return func(text string) string {
			text, err := encode(strings.Replace(text, "UTF-8", name, 1))
			must(t, err)
			return text
		}
	}
	for pid, save := range map[string]func(string) string{
		"bom":      func(s string) string { return "\ufeff" + s },
		"crlf":     func(s string) string { return strings.ReplaceAll(s, "><", ">\r\n  <!-- note --><") },
		"v1":       func(s string) string { return strings.NewReplacer("d1", "ns2", "types/v2.0", "types/v1").Replace(s) },
		"latin-1":  encoded("ISO-8859-1", charmap.ISO8859_1.NewEncoder().String),
		"utf-16":   encoded("UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String),
		"checksum": func(s string) string { return strings.Replace(s, "SHA-256", "sha256", 1) },
	} {
		m := describe(pid, func(m *meta) { m.FileName, m.Checksum.Value = "café.csv", strings.ToUpper(m.Checksum.Value) })
		f.ok(f.alice, f.MNs[0], "POST object", "sysmeta", save(xmlOf(m)), "object", string(contentOf(pid)), "pid", pid)
		equal(t, pid, f.meta(pid).FileName+f.meta(pid).Checksum.Value, m.FileName+m.Checksum.Value)
	}
	f.ok(f.alice, f.CNs[0], "POST reserve", "Content-Type:", "application/x-www-form-urlencoded", "body", "pid=a%2Bb;c")
	f.ok(f.alice, f.CNs[0], "POST reserve", "Content-Type:", "multipart/mixed; boundary=b", "body", "--b\nContent-Disposition: attachment; name=id; filename=a b\n\nmixed\n--b--\n")
	f.create("1+1")
	equal(t, "a plus left unescaped", parse[dataone.ObjectList](t, f.ok(f.alice, f.MNs[0], "GET object?identifier=1+1")).Total, 1)
	for _, id := range []string{"a+b;c", "mixed"} {
		f.ok(f.alice, f.CNs[0], "GET reserve/"+id)
	}
}

// onSmallDisk runs a process with a disk of its own, which the test reaches
// through the path that the returned function gives.
func onSmallDisk(t *testing.T, n *peer, size string) (dir func() string) {
	must(t, os.MkdirAll(n.Dir, 0o700))
	n.Under = append(testenv.Namespaces(t, "--mount"), "sh", "-c", `mount -t tmpfs -o size=`+size+` none "$0" && exec "$@"`, n.Dir)
	return func() string { return fmt.Sprintf("/proc/%d/root%s", n.PID(), n.Dir) }
}

func TestFullDisks(t *testing.T) {
	dirs := map[string]func() string{}
	f := start(t, options{CNs: 1, MNs: 1, Processes: true, Prepare: func(n *peer) {
		dirs[n.Name] = onSmallDisk(t, n, map[string]string{"cn1": "100m", "mn1": "20m"}[n.Name])
	}})
	mn, large := f.MNs[0], strings.Repeat("x", 24<<20)
	has(t, "a known length", f.want("InsufficientResources", f.alice, mn, "POST object", "pid", "x", "object", large, "sysmeta", "").body, "disk is full")
	has(t, "an unknown length", f.want("InsufficientResources", f.alice, mn, "POST object", "Transfer-Encoding:", "chunked", "pid", "x", "object", large).body, "disk is full")
	eventually(t, "no file to be left", func() error { return expect(storedFiles(dirs["mn1"]()), 0) })
	f.create("small")

	filler := dirs["cn1"]() + "/filler"
	must(t, os.WriteFile(filler, make([]byte, 45<<20), 0o600))
	eventually(t, "the CN to refuse writes", func() error {
		return expect(f.call(f.alice, f.CNs[0], "POST reserve").outcome(), "InsufficientResources")
	})
	has(t, "the refusal", f.call(f.alice, f.CNs[0], "POST reserve").body, "disk is nearly full")
	must(t, f.reads(f.alice, mn, "small"))
	must(t, os.Remove(filler))
	eventually(t, "the CN to take writes", func() error { return f.Client(f.alice).Reserve(ctx, "again") })
}

func TestRateLimitIsPerSubject(t *testing.T) {
	f := start(t, options{CNs: 1, Prepare: func(n *peer) { n.CN = func(c *node.CNConfig) { c.RateLimit = 0.01 } }})
	f.ok(f.alice, f.CNs[0], "GET formats")
	r := f.want("InsufficientResources", f.alice, f.CNs[0], "GET formats")
	equal(t, "status", fmt.Sprint(r.status, r.header.Get("Retry-After")), "4291")
	f.ok(f.bob, f.CNs[0], "GET formats")
}

func TestImportingAFormatList(t *testing.T) {
	list := strings.Replace(string(testenv.ReadShared(t, "objectFormatListV2.xml")), "FGDC-STD-001-1998", "local-metadata", 1)
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.ok("", cn, "GET formats/"+esc("http://purl.org/ornl/schema/mercury/terms/v1.0"))
	f.create("unlisted", public, func(m *meta) { m.FormatID = "local-metadata" })
	f.want("NotFound", "", cn, "GET object/unlisted")
	f.want("NotAuthorized", f.alice, cn, "PUT formats", "formats", list)
	f.ok(f.Admin, cn, "PUT formats", "formats", list)
	eventually(t, "the object to become science metadata", func() error { return f.reads("", cn, "unlisted") })
	f.ok("", cn, "GET formats")
	f.validateReplies()
}

func TestAChecksumThatLostItsLeadingZeroIsAccepted(t *testing.T) {
	sysmeta, content := string(testenv.ReadShared(t, "../inputs/short-md5.sysmeta.xml")), string(testenv.ReadShared(t, "../inputs/short-md5.csv"))
	f := start(t, options{CNs: 1, MNs: 1})
	f.want("InvalidSystemMetadata", f.alice, f.MNs[0], "POST object", "pid", "short-md5", "object", content, "sysmeta", strings.Replace(sysmeta, "b30e14d", "", 1))
	f.ok(f.alice, f.MNs[0], "POST object", "pid", "short-md5", "object", content, "sysmeta", sysmeta)
	equal(t, "the checksum", f.meta("short-md5").Checksum.Value, "0aaffa1fac4f31e31f69c3bf0b30e14d")
}
