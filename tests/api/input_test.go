package api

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestBadInputIsRefusedAndLeavesNothing(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	mn, good := f.MNs[0], XMLOf(Describe("x"))
	withMeta := func(text string) []string {
		return []string{"pid", "x", "object", string(ContentOf("x")), "sysmeta", text}
	}
	stranger, err := auth.NewSigner([][]byte{auth.NewSecret()})
	Must(t, err)
	for _, c := range []struct {
		token, exception, cause string
		parts                   []string
	}{
		{f.Alice, "InvalidSystemMetadata", "checksum is", Upload("x", func(m *Meta) { m.Checksum = Describe("y").Checksum })},
		{f.Alice, "InvalidSystemMetadata", "size is 99", Upload("x", func(m *Meta) { m.Size = 99 })},
		{f.Alice, "InvalidSystemMetadata", "more bytes", []string{"pid", "x", "sysmeta", good, "object", strings.Repeat("x", 1<<20)}},
		{f.Alice, "InvalidSystemMetadata", "not supported", Upload("x", func(m *Meta) { m.Checksum.Algorithm = "CRC" })},
		{f.Alice, "InvalidSystemMetadata", "make them the same", withMeta(XMLOf(Describe("y")))},
		{f.Alice, "InvalidSystemMetadata", "malformed", withMeta(good[:len(good)/2])},
		{f.Alice, "InvalidSystemMetadata", "DOCTYPE", withMeta(strings.Replace(good, "\n", `<!DOCTYPE x [<!ENTITY e "e">]>`, 1))},
		{f.Alice, "InvalidSystemMetadata", "check its spelling", withMeta(strings.Replace(good, "<archived>false</archived>", "<acessPolicy/>", 1))},
		{f.Alice, "InvalidSystemMetadata", "call update", Upload("x", func(m *Meta) { m.Obsoletes = "y" })},
		{f.Alice, "InvalidRequest", "larger than the limit", withMeta(good + strings.Repeat(" ", 2<<20))},
		{f.Alice, "InvalidRequest", "whitespace", Upload("a b")},
		{f.Alice, "InvalidRequest", "801 characters", Upload(strings.Repeat("é", 801))},
		{f.Alice, "InvalidRequest", "object is missing", []string{"pid", "x", "sysmeta", good}},
		{f.Alice, "InvalidRequest", "multipart", []string{"body", "{}"}},
		{"", "NotAuthorized", "signed in", Upload("x")},
		{"nonsense", "InvalidToken", "JWT", Upload("x")},
		{stranger.Sign(auth.Identity{Subject: Alice}, time.Hour), "InvalidToken", "not signed", Upload("x")},
		{f.Sign(auth.Identity{Subject: Alice}, -time.Hour), "InvalidToken", "expired", Upload("x")},
	} {
		Has(t, c.exception, f.Want(c.exception, c.token, mn, "POST object", c.parts...).Refusal().Description, c.cause)
		// The node's label passes through the same folder now and then.
		Eventually(t, "no file after "+c.cause, func() error { return Expect(StoredFiles(mn.Dir), 0) })
	}

	conn, err := net.Dial("tcp", mn.Address)
	Must(t, err)
	_, err = fmt.Fprintf(conn, "POST /mn/v2/object HTTP/1.1\r\nHost: mn\r\nAuthorization: Bearer %s\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 9999999\r\n\r\n"+
		"--b\r\nContent-Disposition: form-data; name=object\r\n\r\n%s", f.Alice, strings.Repeat("x", 1<<20))
	Must(t, err)
	Eventually(t, "the upload to begin", func() error { return Expect(StoredFiles(mn.Dir), 1) })
	Must(t, conn.Close())
	Eventually(t, "the cut upload to go", func() error { return Expect(StoredFiles(mn.Dir), 0) })

	f.Create("x", Public)
	for _, n := range []*Node{f.CNs[0], mn} {
		f.Want("InvalidToken", "nonsense", n, "GET meta/x") // never the public instead
		f.Want("InvalidRequest", "", n, "GET object?count=-1")
		f.Want("InvalidRequest", "", n, "GET object?fromDate=yesterday")
		f.Want("InvalidRequest", "", n, "GET isAuthorized/x?action=fly")
		f.Want("InvalidRequest", "", n, "GET meta/a%0D%0Ab")
		f.Want("NotFound", "", n, "GET nothing")
	}
	Equal(t, "HEAD", f.Want("NotFound", "", mn, "HEAD object/absent").Header.Get("DataONE-Exception-Identifier"), "absent")
	f.ValidateReplies()
}

func TestDocumentsAsPeopleSaveThem(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	encoded := func(name string, encode func(string) (string, error)) func(string) string {
		return func(text string) string {
			text, err := encode(strings.Replace(text, "UTF-8", name, 1))
			Must(t, err)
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
		m := Describe(pid, func(m *Meta) { m.FileName, m.Checksum.Value = "café.csv", strings.ToUpper(m.Checksum.Value) })
		f.Ok(f.Alice, f.MNs[0], "POST object", "sysmeta", save(XMLOf(m)), "object", string(ContentOf(pid)), "pid", pid)
		Equal(t, pid, f.Meta(pid).FileName+f.Meta(pid).Checksum.Value, m.FileName+m.Checksum.Value)
	}
	f.Ok(f.Alice, f.CNs[0], "POST reserve", "Content-Type:", "application/x-www-form-urlencoded", "body", "pid=a%2Bb;c")
	f.Ok(f.Alice, f.CNs[0], "POST reserve", "Content-Type:", "multipart/mixed; boundary=b", "body", "--b\nContent-Disposition: attachment; name=id; filename=a b\n\nmixed\n--b--\n")
	f.Create("1+1")
	Equal(t, "a plus left unescaped", Parse[dataone.ObjectList](t, f.Ok(f.Alice, f.MNs[0], "GET object?identifier=1+1")).Total, 1)
	for _, id := range []string{"a+b;c", "mixed"} {
		f.Ok(f.Alice, f.CNs[0], "GET reserve/"+id)
	}
}

func TestFullDisks(t *testing.T) {
	dirs := map[string]func() string{}
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true, Prepare: func(n *Node) {
		dirs[n.Name] = OnSmallDisk(t, n, map[string]string{"cn1": "100m", "mn1": "20m"}[n.Name])
	}})
	mn, large := f.MNs[0], strings.Repeat("x", 24<<20)
	Has(t, "a known length", f.Want("InsufficientResources", f.Alice, mn, "POST object", "pid", "x", "object", large, "sysmeta", "").Body, "disk is full")
	Has(t, "an unknown length", f.Want("InsufficientResources", f.Alice, mn, "POST object", "Transfer-Encoding:", "chunked", "pid", "x", "object", large).Body, "disk is full")
	Eventually(t, "no file to be left", func() error { return Expect(StoredFiles(dirs["mn1"]()), 0) })
	f.Create("small")

	filler := dirs["cn1"]() + "/filler"
	Must(t, os.WriteFile(filler, make([]byte, 45<<20), 0o600))
	Eventually(t, "the CN to refuse writes", func() error {
		return Expect(f.Call(f.Alice, f.CNs[0], "POST reserve").Outcome(), "InsufficientResources")
	})
	Has(t, "the refusal", f.Call(f.Alice, f.CNs[0], "POST reserve").Body, "disk is nearly full")
	Must(t, f.Reads(f.Alice, mn, "small"))
	Must(t, os.Remove(filler))
	Eventually(t, "the CN to take writes", func() error { return f.Client(f.Alice).Reserve(Ctx, "again") })
}

func TestRateLimitIsPerSubject(t *testing.T) {
	f := Start(t, Options{CNs: 1, Prepare: func(n *Node) { n.CN = func(c *node.CNConfig) { c.RateLimit = 0.01 } }})
	f.Ok(f.Alice, f.CNs[0], "GET formats")
	r := f.Want("InsufficientResources", f.Alice, f.CNs[0], "GET formats")
	Equal(t, "status", fmt.Sprint(r.Status, r.Header.Get("Retry-After")), "4291")
	f.Ok(f.Bob, f.CNs[0], "GET formats")
}

func TestImportingAFormatList(t *testing.T) {
	list := strings.Replace(string(testenv.ReadShared(t, "objectFormatListV2.xml")), "FGDC-STD-001-1998", "local-metadata", 1)
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Ok("", cn, "GET formats/"+Esc("http://purl.org/ornl/schema/mercury/terms/v1.0"))
	f.Create("unlisted", Public, func(m *Meta) { m.FormatID = "local-metadata" })
	f.Want("NotFound", "", cn, "GET object/unlisted")
	f.Want("NotAuthorized", f.Alice, cn, "PUT formats", "formats", list)
	f.Ok(f.Admin, cn, "PUT formats", "formats", list)
	Eventually(t, "the object to become science metadata", func() error { return f.Reads("", cn, "unlisted") })
	f.Ok("", cn, "GET formats")
	f.ValidateReplies()
}

func TestAChecksumThatLostItsLeadingZeroIsAccepted(t *testing.T) {
	sysmeta, content := string(testenv.ReadShared(t, "../inputs/short-md5.sysmeta.xml")), string(testenv.ReadShared(t, "../inputs/short-md5.csv"))
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Want("InvalidSystemMetadata", f.Alice, f.MNs[0], "POST object", "pid", "short-md5", "object", content, "sysmeta", strings.Replace(sysmeta, "b30e14d", "", 1))
	f.Ok(f.Alice, f.MNs[0], "POST object", "pid", "short-md5", "object", content, "sysmeta", sysmeta)
	Equal(t, "the checksum", f.Meta("short-md5").Checksum.Value, "0aaffa1fac4f31e31f69c3bf0b30e14d")
}
