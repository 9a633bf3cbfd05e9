package harness

// Carol is the curator.
const Carol = "CN=carol,DC=example"

// AppointCurator has whatever is to become public wait for Carol.
func (f *Fed) AppointCurator() User {
	f.T.Helper()
	f.Cairn(0, "cluster", "settings", "curators="+Carol)
	return f.User(f.Token(Carol))
}
