package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// devInfo is DIR/dev.json.
type devInfo struct {
	CNs        []string  `json:"cns"`
	MNs        []devNode `json:"mns"`
	SecretFile string    `json:"secretFile"`
	Subject    string    `json:"subject"`
	Token      string    `json:"token"`
	AdminToken string    `json:"adminToken"`
	// Agency is the address of the stand-in for DataCite.
	Agency string `json:"agency"`
}

type devNode struct {
	ID  string `json:"id"`
	URL string `json:"url"`
}

func (d *devInfo) urls() map[string]string {
	urls := map[string]string{}
	for i, url := range d.CNs {
		urls[fmt.Sprint("cn", i+1)] = url
	}
	for _, n := range d.MNs {
		urls[strings.TrimPrefix(n.ID, "urn:node:")] = n.URL
	}
	return urls
}

// devPointer is a file that names the directory of the latest `cairn dev`.
func devPointer() string {
	cache, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(cache, "cairn", "dev")
}

// publish lets client commands find the federation, until forget is called.
func (d *devInfo) publish(dir string) (forget func(), err error) {
	path, pointer := filepath.Join(dir, "dev.json"), devPointer()
	if pointer != "" && os.MkdirAll(filepath.Dir(pointer), 0o700) == nil {
		_ = disk.WriteFile(pointer, []byte(dir)) // without it they look only nearby
	}
	return func() { _ = os.Remove(path) }, disk.WriteJSON(path, d)
}

// findDev looks in CAIRN_DIR, then for .cairn here and above, then wherever
// `cairn dev` last started.
func findDev() *devInfo {
	dirs := []string{os.Getenv("CAIRN_DIR")}
	for dir, _ := os.Getwd(); dir != ""; dir = strings.TrimSuffix(filepath.Dir(dir), string(filepath.Separator)) {
		dirs = append(dirs, filepath.Join(dir, ".cairn"))
	}
	latest, _ := os.ReadFile(devPointer())
	for _, dir := range append(dirs, string(latest)) {
		if info, _ := disk.ReadJSON[*devInfo](filepath.Join(dir, "dev.json")); dir != "" && info != nil {
			return info
		}
	}
	return nil
}

func (d *devInfo) greet(dir string) {
	fmt.Printf("Cairn is running. Stop it with Ctrl-C; the data stays in %s.\n\n", dir)
	root := strings.TrimSuffix(d.CNs[0], "cn")
	rows := [][]string{{"  site", root}, {"  console", root + "console"}}
	for i, url := range d.CNs {
		rows = append(rows, []string{fmt.Sprint("  cn", i+1), url})
	}
	for _, n := range d.MNs {
		rows = append(rows, []string{"  " + strings.TrimPrefix(n.ID, "urn:node:"), n.URL})
	}
	printTable(append(rows, []string{"  DOIs", d.Agency + "/dois (a stand-in for DataCite)"}))
	if len(d.MNs) == 0 {
		return
	}
	const content = "hello, federation"
	fmt.Printf(`
In another terminal, publish a file and fetch it back:

  %[7]s put FILE
  %[7]s get IDENTIFIER --output COPY

Or reserve, upload, resolve and download with curl:

  AUTH="Authorization: Bearer $(cat '%[1]s')"; ID=hello-$(date +%%s)
  curl -H "$AUTH" -F id=$ID %[2]s/v2/reserve
  curl -H "$AUTH" -F pid=$ID -F 'object=%[5]s' --form-string "sysmeta=<systemMetadata><identifier>$ID</identifier><formatId>text/plain</formatId><size>%[8]d</size><checksum algorithm='SHA-256'>%[9]x</checksum><rightsHolder>%[6]s</rightsHolder><accessPolicy><allow><subject>public</subject><permission>read</permission></allow></accessPolicy></systemMetadata>" %[3]s/v2/object
  curl %[4]s/v2/resolve/$ID
  curl -L %[4]s/v2/resolve/$ID

`, strings.ReplaceAll(filepath.Join(dir, "token"), "'", `'\''`), d.CNs[0], d.MNs[0].URL, d.CNs[len(d.CNs)-1], content, d.Subject, os.Args[0], len(content), sha256.Sum256([]byte(content)))
}
