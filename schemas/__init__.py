

import zoneinfo

# A machine's own zone files may be older than the pinned tzdata package, which zoneinfo only falls back on.
zoneinfo.reset_tzpath(())
zoneinfo.ZoneInfo.clear_cache()
